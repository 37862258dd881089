# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0-or-later
#
# What the lab builds: the guest kernel, FRR, and this project.  Each need_* function makes
# its product if it is missing, and sets a variable to where it is.

FRR_UPSTREAM=10.3
RECORD_OPTIONS=(CFLAGS=-O2)

need_kernel() {
	local key
	key=$(cat "$TOP"/lab/{kernel.config,kernel.patch,kernel-speed.patch,steps/kernel} | digest)
	need_packages compile kernel
	stage kernel "$key" "building the guest kernel" "about 6 min" step kernel
	KERNEL=/cache/kernel/$key/linux
}

# step NAME ARGS... DIR: runs lab/steps/NAME in the root, to fill DIR of the cache.
step() {
	in_root "/src/lab/steps/$1" "${@:2:$#-2}" "$(inside "${!#}")"
}

need_frr_source() {
	need_packages compile frr
	stage frr-source $FRR_UPSTREAM "fetching Debian's FRR $FRR_UPSTREAM source" "10 s" \
		step frr-source $FRR_UPSTREAM
	FRR_SOURCE=$CACHE/frr-source/$FRR_UPSTREAM
}

# Prints the series without the patches' headers, which do not change the build.
patches_text() {
	local name
	sed -e 's/#.*//' -e '/^\s*$/d' "$TOP/patches/series" | while read -r name _; do
		[[ -f $TOP/patches/$name ]] || die "patches/series names $name, which does not exist"
		sed -n '/^--- /,$p' "$TOP/patches/$name"
	done
}

# need_frr plain|asan|optimized
need_frr() {
	local flavour=$1 key estimate="under 1 min, more if a common header changed"
	need_frr_source
	key=$({ cat "$FRR_SOURCE/version" "$TOP/lab/steps/frr" && patches_text; } | digest)
	[[ -e $CACHE/work/frr-$flavour/build/vtysh/vtysh ]] || estimate="about 5 min"
	stage "frr-$flavour" "$key" "building FRR with patches/ ($flavour)" "$estimate" \
		frr_build "$flavour"
	FRR=$CACHE/frr-$flavour/$key
}

frr_build() {
	local work=$CACHE/work/frr-$1 options=()
	[[ $1 != asan ]] || options=(--enable-address-sanitizer)
	[[ $1 != optimized ]] || options=("CFLAGS=-O2 -g1")
	mkdir -p "$work"
	in_root --bind "$work" /work /src/lab/steps/frr "$(inside "$FRR_SOURCE")/frr" \
		/src/patches "$(inside "$2")" "${options[@]}"
}

# Debian's own binaries, for routers that know nothing of DCM and for comparisons.
need_stock_frr() {
	need_frr_source
	stage frr-stock $FRR_UPSTREAM "fetching Debian's FRR packages" "10 s" \
		step frr-stock $FRR_UPSTREAM
	STOCK_FRR=$CACHE/frr-stock/$FRR_UPSTREAM
}

# need_project FLAVOUR: builds the checkout, and sets BUILD to the build folder.
#   plain, asan  the modules and the lab's tools, against that flavour of FRR
#   optimized    the same, with both compiled as Debian would, for benchmarks
#   tools        the lab's tools alone
#   sim          dcm-sim, optimized
#   unit         lib/, sim/ and tests/, under ASan and UBSan
#   record       the same, optimized instead, to record the engine's decisions
need_project() {
	local flavour=$1 options
	case $flavour in
	plain | asan | optimized)
		need_frr "$flavour"
		options=(--with-frr=/frr --enable-lab --disable-sim --disable-tests)
		options+=("CFLAGS=-O0 -g1")
		[[ $flavour != optimized ]] || options[-1]="CFLAGS=-O2 -g1"
		[[ $flavour != asan ]] || options+=(--enable-sanitizers)
		;;
	tools)
		need_packages compile
		options=(--enable-lab --disable-sim --disable-tests "CFLAGS=-O0 -g1")
		;;
	sim)
		need_packages compile sim
		options=(--disable-tests "CFLAGS=-O2 -g1")
		;;
	unit)
		need_packages compile sim unit
		options=(--enable-sanitizers "CFLAGS=-O1 -g1")
		;;
	record)
		need_packages compile sim unit
		options=("${RECORD_OPTIONS[@]}")
		;;
	*) die "unknown flavour '$flavour': choose plain, asan, optimized, sim, unit or record" ;;
	esac
	mkdir -p "$WORK"
	touch "$WORK/.done"
	prune checkouts
	locked "checkout-$CHECKOUT" logged "checkout-$CHECKOUT-$flavour" \
		"building the checkout ($flavour)" "5 to 60 s" \
		in_work /src/lab/steps/project "$flavour" "${options[@]}"
	BUILD=$WORK/$flavour
	[[ $flavour != plain && $flavour != asan ]] || ln -sfn "$FRR" "$WORK/frr"
}

# in_work CMD...: in_root, with this checkout's builds at /work and FRR's tree at /frr.  The
# paths are the same for every checkout, so that they share ccache's results.
in_work() {
	local binds=(--bind "$WORK" /work)
	[[ -z ${FRR:-} ]] || binds+=(--bind "$FRR/tree" /frr)
	in_root "${binds[@]}" "$@"
}
