# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0-or-later
#
# The Debian 13 root in which everything is built, and which the guest boots from.  It grows
# by the groups of packages.txt as commands need them.

ROOT=$CACHE/root/trixie

# inside PATH: where a path of the cache is in the root.
inside() {
	printf '/cache%s\n' "${1#"$CACHE"}"
}

# in_root [--bind FROM TO]... [--cd DIR] CMD...: see lab/enter.
in_root() {
	unshare --mount --pid --fork --kill-child "$TOP/lab/enter" "$ROOT" \
		--bind "$CACHE" /cache --bind "$TOP" /src "$@"
}

root_create() {
	local dir=$1 list
	if ! command -v mmdebstrap; then
		apt-get update
		DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
			mmdebstrap debian-archive-keyring
	fi
	# A mount namespace of its own, so that an interrupted run leaves nothing mounted.
	unshare --mount mmdebstrap --variant=apt --dpkgopt=force-unsafe-io trixie "$dir"

	for list in "$dir"/etc/apt/sources.list "$dir"/etc/apt/sources.list.d/*; do
		[[ ! -f $list ]] ||
			sed -i -e 's/^Types: deb$/& deb-src/' -e '/^deb /{p;s/^deb /deb-src /}' "$list"
	done
	apt-config dump | sed -n '/^Acquire::https\?::Proxy/p' >"$dir/etc/apt/apt.conf.d/90proxy"
	# No package may start a service: it would run on the host's network.
	printf '#!/bin/sh\nexit 101\n' >"$dir/usr/sbin/policy-rc.d"
	chmod +x "$dir/usr/sbin/policy-rc.d"
}

# need_packages GROUP...
need_packages() {
	local group missing=()
	stage root trixie "creating a Debian 13 root" "about 1 min" root_create
	for group; do
		[[ -e $(packages_stamp "$group") ]] || missing+=("$group")
	done
	((${#missing[@]} == 0)) || locked apt logged packages \
		"installing packages for: ${missing[*]}" "1 to 3 min" packages_install "${missing[@]}"
}

packages_of() {
	sed -n "s/^$1: *//p" "$TOP/lab/packages.txt"
}

packages_stamp() {
	echo "$ROOT/var/lib/dcmlab/$1-$(packages_of "$1" | digest)"
}

packages_install() {
	local group names
	read -ra names < <(for group; do packages_of "$group"; done | xargs)
	in_root /src/lab/steps/packages "${names[@]}"
	mkdir -p "$ROOT/var/lib/dcmlab"
	for group; do
		touch "$(packages_stamp "$group")"
	done
}
