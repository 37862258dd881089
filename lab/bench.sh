# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0-or-later
#
# dcmlab bench.  CPU and time are measured on the host's kernel, with optimized builds, since the
# guest pays dearly for each system call.  Labels and packets need the guest.

BENCHMARKS=(idle recompute step recursive flows backbone meter sim)

# The script needs the root's Python, so the host's files are offered under /host.
bench_sim() {
	need_project sim
	in_work --bind / /host --cd "/host$(pwd -P)" env DCM_SIM=/work/sim/install/usr/bin/dcm-sim \
		python3 /src/sim/bench.py "${@/#\//\/host\/}"
}

bench_meter() {
	need_packages guest
	need_project plain
	in_work /work/plain/lab/tap-bench
}

bench_on_host() {
	need_packages topotests
	need_guest optimized
	on_host python3 -u "/src/benchmarks/$1.py" "${@:2}"
}

# bench_in_guest CLOCK NAME ARGS...
bench_in_guest() {
	need_topotests
	need_sim_in_guest
	guest "$1" python3 -u "/src/benchmarks/$2.py" "${@:3}" </dev/null
}

# The guest sees no file of the host's, so a network is copied into the cache.
bench_backbone() {
	local copy
	if [[ ${1:--} != -* ]]; then
		copy=$(mktemp -d "$CACHE/runs/network-XXXXXX")
		cp "${1%.graph}".{graph,demands} "$copy" || die "$1 needs a .graph and a .demands file"
		set -- "$(inside "$copy")/$(basename "$1" .graph)" "${@:2}"
	fi
	bench_in_guest virtual backbone "$@"
}

bench_one() {
	local FLAVOUR=optimized status=0
	case $1 in
	idle | recompute | recursive) bench_on_host "$@" ;;
	step)
		bench_on_host step || status=$?
		bench_in_guest real step --labels && return $status
		;;
	flows) bench_in_guest virtual "$@" ;;
	*) "bench_$1" "${@:2}" ;;
	esac
}

cmd_bench() {
	local name missed=()
	if [[ " ${BENCHMARKS[*]} " == *" ${1:-} "* ]]; then
		bench_one "$@"
	elif (($#)); then
		bench_sim "$@"
	else
		for name in "${BENCHMARKS[@]}"; do
			printf '\n== %s\n' "$name"
			"$TOP/dcmlab" bench "$name" || missed+=("$name")
		done
		((${#missed[@]} == 0)) || die "a target was missed in: ${missed[*]}"
	fi
}
