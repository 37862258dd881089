# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0-or-later
#
# dcmlab package, and its test.

# Debian's whole frr source package, with patches/ added to its own.
need_frr_packages() {
	local key
	need_frr_source
	need_packages package
	key=$({
		cat "$FRR_SOURCE/version" "$TOP/lab/steps/frr-packages"
		project_version
		patches_text
	} | digest)
	stage frr-packages "$key" "packaging FRR with patches/" "about 12 min the first time" \
		frr_packages_build "$(<"$FRR_SOURCE/version")+dcm$(project_version)+p${key:0:8}"
	FRR_PACKAGES=$CACHE/frr-packages/$key
}

project_version() {
	sed -n '1s/.*(\(.*\)).*/\1/p' "$TOP/debian/changelog"
}

frr_packages_build() {
	local work=$CACHE/work/frr-packages
	rm -rf --one-file-system "$work"
	mkdir -p "$work"
	in_root --bind "$work" /work /src/lab/steps/frr-packages "$(inside "$FRR_SOURCE")/frr" \
		"$1" "$(inside "$2")"
	rm -rf --one-file-system "$work"
}

cmd_package() {
	local work
	need_packages compile frr sim
	need_frr_packages
	work=$(mktemp -d "$CACHE/runs/package-XXXXXX")
	logged "checkout-$CHECKOUT-package" "packaging frr-dcm" "1 min" \
		in_root --bind "$work" /work --bind "$FRR_PACKAGES/tree" /frr \
		/src/lab/steps/project-packages "$(<"$FRR_PACKAGES/version")"

	mkdir -p "$TOP/dist"
	rm -f "$TOP"/dist/{frr,dcm-sim}[-_]*.deb
	cp "$FRR_PACKAGES"/*.deb "$work"/*.deb "$TOP/dist/"
	chown -R --reference="$TOP" "$TOP/dist"
	rm -rf --one-file-system "$work"
	(cd "$TOP" && ls -1 dist/*.deb)
}

# A root that has never seen a checkout or a compiler, with Debian's frr installed.
clean_root_create() {
	root_create "$1"
	ROOT=$1 in_root /src/lab/steps/packages frr frr-pythontools iputils-ping procps
}

test_package() {
	local root=$RESULTS/root
	cmd_package
	tally_output lintian '^ok: ' '^E: ' in_root sh -c \
		'lintian --fail-on error dist/frr-dcm_*.deb dist/dcm-sim_*.deb && echo ok: lintian'

	need_bare_guest
	stage root-clean trixie "creating a clean Debian 13 root" "about 1 min" clean_root_create
	cp -a "$CACHE/root-clean/trixie" "$root"
	mkdir -p "$root"/root/{ours,stock}
	chmod 755 "$root/root" # apt reads packages as a user of its own
	cp "$TOP"/dist/{frr,frr-pythontools,frr-dcm,dcm-sim}_*.deb "$root/root/ours/"
	cp "$STOCK_FRR"/*.deb "$root/root/stock/"
	cp "$STOCK_FRR"/*.deb "$root/var/cache/apt/archives/"
	cp "$TOOLS"/{traffic,ppoll.so} "$TOP/lab/guest/package-test" "$root/root/"
	# The guest has no network, so what the packages depend on is fetched here.
	ROOT=$root logged "checkout-$CHECKOUT-download" "fetching dependencies" "10 s" in_root sh -c \
		'apt-get update && apt-get install -y --download-only /root/ours/*.deb'

	GUEST_ROOT=$(inside "$root") GUEST_LIMIT=3000 \
		tally_output package '^ok: ' '^FAILED: ' guest virtual /root/package-test </dev/null
	rm -rf --one-file-system "$root"
}
