# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0-or-later
#
# Cached stages.  A stage's result is a folder in the cache whose name holds a hash of the
# stage's inputs.  It counts only once it has a .done file, which is written last, and a
# lock lets several checkouts share the cache.

say() {
	printf 'dcmlab: %s\n' "$*" >&2
}

die() {
	say "$*"
	exit 1
}

# Prints a short hash of standard input.
digest() {
	sha256sum | cut -c1-12
}

# locked NAME CMD...: runs CMD, in a subshell, while no one else holds NAME.
locked() (
	local name=$1
	shift
	exec 9>"$CACHE/locks/$name"
	if ! flock -n 9; then
		say "waiting for another dcmlab, which is working on $name"
		flock 9
	fi
	"$@"
)

# logged NAME TITLE ESTIMATE CMD...: runs CMD quietly, and shows the end of its log if it fails.
logged() {
	local log=$CACHE/logs/$1.log title=$2 estimate=$3 start=$SECONDS status
	shift 3
	say "$title ($estimate)"
	# Bash ignores -e inside anything whose status is tested, so collect the status by hand.
	set +e
	(
		set -e
		"$@"
	) >"$log" 2>&1 </dev/null
	status=$?
	set -e
	if ((status)); then
		tail -n 40 "$log" >&2
		die "failed: $title. The whole log is $log"
	fi
	((SECONDS - start < 10)) || say "  done in $((SECONDS - start)) s"
}

# stage NAME KEY TITLE ESTIMATE CMD...: makes $CACHE/NAME/KEY by running CMD with that folder
# as its last argument, unless it is already made.
stage() {
	local dir=$CACHE/$1/$2
	[[ -e $dir/.done ]] || locked "$1" stage_make "$@"
	touch "$dir/.done"
}

stage_make() {
	local name=$1 key=$2 dir=$CACHE/$1/$2
	shift 2
	[[ ! -e $dir/.done ]] || return 0
	rm -rf --one-file-system "$dir"
	mkdir -p "$dir"
	logged "$name-$key" "$@" "$dir"
	touch "$dir/.done"
	prune "$name"
}

# prune NAME: keeps the four results last used, and any used in the last two hours.
prune() {
	local stamp
	find "$CACHE/$1" -mindepth 2 -maxdepth 2 -name .done -printf '%T@ %p\n' | sort -rn |
		tail -n +5 | cut -d' ' -f2- | while IFS= read -r stamp; do
		if [[ -n $(find "$stamp" -mmin +120) ]]; then
			rm "$stamp"
			rm -rf --one-file-system "${stamp%/.done}"
		fi
	done
	find "$CACHE/logs" "$CACHE/runs" -mindepth 1 -maxdepth 1 -mtime +7 \
		-exec rm -rf --one-file-system {} +
}
