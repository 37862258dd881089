# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0-or-later
#
# dcmlab test decisions: shows that a change to the code leaves the engine's decisions as they were.

RECORDER=tests/record/recorder.c

# record_commit COMMIT DIR: builds the commit apart from the checkout, but with the checkout's
# recorder, and leaves its record in DIR/record.
record_commit() {
	local binds=(--bind "$2/src" /src --bind "$2/work" /work --bind "$TOP" /checkout)
	mkdir "$2"/{src,work}
	git -C "$TOP" archive "$1" | tar -xmC "$2/src"
	in_root "${binds[@]}" /checkout/lab/steps/project record "${RECORD_OPTIONS[@]}"
	in_root "${binds[@]}" /checkout/lab/steps/record /checkout/$RECORDER "$(inside "$2")/record"
	rm -rf --one-file-system "$2"/{src,work}
}

record_checkout() {
	rm -rf "$BUILD/record"
	in_work /src/lab/steps/record /src/$RECORDER /work/record/record
}

# test_decisions [COMMIT [PATTERN]...]
test_decisions() {
	local name=${1:-HEAD} commit key
	commit=$(git -C "$TOP" rev-parse --quiet --verify "$name^{commit}") ||
		die "'$name' is not a commit of this checkout"
	key=$commit-$(cat "$TOP/$RECORDER" "$TOP/lab/steps/record" | digest)
	need_project record
	stage decisions "$key" "recording the decisions of $name" "1 to 2 min" record_commit "$commit"
	locked "checkout-$CHECKOUT" logged "checkout-$CHECKOUT-decisions" \
		"recording the decisions of the checkout" "40 s" record_checkout
	tally_output decisions '^same: ' '^\(DIFFERENT\|MISSING\|FAILED\): ' \
		in_root /src/lab/decisions.py "/cache/decisions/$key/record" \
		"$(inside "$BUILD")/record" "${@:2}"
	say "the records are in $CACHE/decisions/$key/record and $BUILD/record"
}
