# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0-or-later
#
# dcmlab test.

test_unit() {
	need_project unit
	locked "checkout-$CHECKOUT" in_work --cd /work/unit make -s -j"$(nproc)" check VERBOSE=1 "$@"
}

cmd_test() {
	case ${1:-} in
	unit) test_unit "${@:2}" ;;
	*) die "unknown test '${1:-}'" ;;
	esac
}
