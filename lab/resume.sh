# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0-or-later
#
# Lets `dcmlab test all` resume.  The tally of each job that has passed is kept in PROGRESS, a
# folder whose name holds a hash of the checkout, until a run reaches its end.

PROGRESS=

# Prints a hash of the flavour and of each file's name, mode and contents.  What tools leave in
# the checkout does not count.
tree_digest() (
	cd "$TOP"
	local files=(find . '(' -name .git -o -path ./dist -o -name __pycache__ -o -name '.*_cache'
		-o -name autom4te.cache ')' -prune -o -type f)
	{
		echo "$FLAVOUR"
		"${files[@]}" -printf '%m %p\n' | LC_ALL=C sort
		"${files[@]}" -print0 | LC_ALL=C sort -z | xargs -0 sha256sum
	} | digest
)

progress_open() {
	PROGRESS=$WORK/progress-$FLAVOUR/$(tree_digest)
	if [[ -d $PROGRESS ]]; then
		say "resuming the run that was stopped, as the checkout is unchanged"
	elif [[ -d ${PROGRESS%/*} ]]; then
		say "starting over, as the checkout has changed since the run that was stopped"
		rm -rf "${PROGRESS%/*}"
	fi
	mkdir -p "$PROGRESS"
}

progress_close() {
	rm -rf "${PROGRESS%/*}"
}

# resumable NAME CMD...: runs CMD, unless it passed in the run that is being resumed.
resumable() {
	local TALLY=$RESULTS/${1//\//-}.tally record=$PROGRESS/${1//\//-}
	if [[ -n $PROGRESS && -f $record ]]; then
		say "$1 passed before the run was stopped"
		cp "$record" "$TALLY"
		return
	fi
	# A job that dies, or that counts nothing, has failed.
	if ! ("${@:2}") || [[ ! -s $TALLY ]]; then
		tally "$1" 1 0 0
	fi
	# If the checkout was edited meanwhile, the result is that of neither version.
	[[ -n $PROGRESS && $(tree_digest) == "${PROGRESS##*/}" ]] || return 0
	if ! grep -qv '^[0-9]* 0 ' "$TALLY"; then
		cp "$TALLY" "$record.new"
		mv "$record.new" "$record"
	fi
}
