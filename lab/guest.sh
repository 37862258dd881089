# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0-or-later
#
# The guest: user-mode Linux, an ordinary process with no network device.  Its root is a
# throw-away overlay of the Debian root, FRR and the modules (see guest/init).

# need_guest FLAVOUR: builds what a guest runs, and sets LAYERS to the folders that hold it.
need_guest() {
	need_packages compile frr guest
	need_stock_frr
	need_project "$1"
	LAYERS=("$BUILD/install" "$FRR/install")
	TOOLS=$BUILD/lab
}

# For a guest that gets its FRR from packages.
need_bare_guest() {
	need_packages compile frr guest
	need_stock_frr
	need_project tools
	need_kernel
	LAYERS=()
	TOOLS=$BUILD/lab
}

# The guest's kernel and its processes run by turns, many thousand times a second, which is
# far cheaper on one processor.  Takes one that no other guest has, until the caller ends.
claim_processor() {
	local cpu
	for ((cpu = $(nproc) - 1; cpu >= 0; cpu--)); do
		exec 8>"$CACHE/locks/cpu-$cpu"
		! { flock -n 8 && taskset -pc $cpu $BASHPID &>/dev/null; } || return 0
	done
}

# Debian's kernel has MPLS but no virtual time, and it takes no building.
need_prebuilt_kernel() {
	need_packages prebuilt-kernel
	KERNEL=/usr/bin/linux.uml
}

# guest virtual|real CMD...: runs CMD on KERNEL and LAYERS, with its output and status.
# GUEST_LIMIT bounds its real seconds.  GUEST_ROOT is another root, which the guest
# writes to and which gets no checkout.
guest() (
	local clock=$1 run status=0 pid watchdog
	shift
	run=$(mktemp -d "$CACHE/runs/guest-XXXXXX")
	# The sanitizers wait for one another's threads by calling sched_yield().  While virtual
	# time stands still, that yields only between processes of a real-time class.
	[[ $FLAVOUR != asan || $clock != virtual ]] || set -- chrt --fifo 1 "$@"
	guest_prepare "$run" "$@"
	claim_processor

	# Started directly, not through in_root, so that ending this process ends the guest.
	unshare --mount --pid --net --fork --kill-child "$TOP/lab/enter" "$ROOT" \
		--bind "$CACHE" /cache --bind "$TOP" /src --bind "$run" /run/guest \
		/src/lab/guest/boot "$KERNEL" "$clock" "${DCMLAB_MEMORY:-4G}" "${GUEST_LIMIT:-0}" \
		</dev/null >"$run/console" 2>&1 &
	pid=$!
	trap 'kill -KILL $(jobs -p); rm -rf "$run"; exit 130' INT TERM HUP
	tail -q -c +1 -s 0.1 -f --pid=$pid "$run/stdout" &
	tail -q -c +1 -s 0.1 -f --pid=$pid "$run/stderr" >&2 &
	# The guest also ends if dcmlab itself is killed.
	tail -f --pid=$$ /dev/null &
	watchdog=$!
	wait -n $pid $watchdog || true
	kill -KILL $pid 2>/dev/null || kill $watchdog
	wait

	if [[ ! -s $run/status ]]; then
		tail -n 30 "$run/console" >&2
		die "the guest stopped before its command did. Its console is in $run/console"
	fi
	status=$(<"$run/status")
	rm -rf --one-file-system "$run"
	exit "$status"
)

# on_host CMD...: runs CMD on the guest's files, but on the host's kernel, in new namespaces.
on_host() {
	local layer lower=
	for layer in "${LAYERS[@]}" "$ROOT"; do
		lower+=:$layer
	done
	unshare --mount --pid --net --uts --ipc --fork --kill-child "$TOP/lab/isolate" \
		"${lower#:}" "$CACHE" "$TOP" "PYTHONPATH=$(python_path)" "$@"
}

python_path() {
	echo "$(inside "$FRR_SOURCE")/frr/tests/topotests:/src/topotests"
}

# guest_prepare RUN CMD...: writes what guest/init reads.
guest_prepare() {
	local run=$1 layer lower=
	shift
	chmod 755 "$run"
	for layer in "${LAYERS[@]}"; do
		if [[ $layer == "$WORK"/* ]]; then
			# A copy, so that the checkout can be rebuilt while this guest runs.
			locked "checkout-$CHECKOUT" cp -aT "$layer" "$run/project"
		else
			lower+=$(inside "$layer"):
		fi
	done
	[[ ! -d $run/project ]] || lower=$(inside "$run")/project:$lower
	cp "$TOOLS/xsave.so" "$run/"
	{
		printf 'lower=%q checkout=%q terminal=%q\n' "$lower" "$TOP" "${TERM:-dumb}"
		printf 'base=%q\n' "${GUEST_ROOT:-}"
		printf 'export DCMLAB_STOCK_FRR=%q\n' "$(inside "$STOCK_FRR")/install"
		printf 'export PYTHONPATH=%q\n' "$(python_path)"
		printf 'command=(%s)\n' "${*@Q}"
	} >"$run/job"
	touch "$run/stdin" "$run/stdout" "$run/stderr"
	# Pass on input that is ready.  A pipe that is merely left open must not hold us up.
	if [[ -f /dev/stdin || -p /dev/stdin ]] && read -rt 0; then
		cat >"$run/stdin"
	fi
}
