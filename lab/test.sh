# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0-or-later
#
# dcmlab test.

test_unit() {
	need_project unit
	locked "checkout-$CHECKOUT" in_work --cd /work/unit make -s -j"$(nproc)" check VERBOSE=1 "$@"
}

cmd_test() {
	local name=${1:-} results
	case $name in
	unit) test_unit "${@:2}" ;;
	*)
		name=${name##*/} name=${name#test_} name=topotests/test_${name%.py}.py
		[[ -f $TOP/$name ]] || die "unknown test '${1:-}'"
		need_packages topotests
		need_guest "$FLAVOUR"
		need_kernel
		results=$(mktemp -d "$CACHE/runs/test-XXXXXX")
		say "logs: $results"
		guest virtual /src/lab/guest/topotest "$(inside "$results")" -v "$name" "${@:2}"
		;;
	esac
}
