# shellcheck shell=bash
# SPDX-License-Identifier: GPL-2.0-or-later
#
# dcmlab test.  Each part adds what passed and failed to a tally, and a failed part does not
# stop the others.

RUFF_VERSION=0.17.3
VARIANTS=(isis ospf srv6) # as in topotests/dcmtest/config.py
FRR_TOPOTESTS=(isis_sr_flex_algo_topo1)
FRR_TOPOTESTS_COMPARED=(
	isis_sr_flex_algo_topo1 isis_sr_flex_algo_topo2 isis_sr_topo1 isis_sr_te_topo1
	isis_tilfa_topo1 isis_lfa_topo1 bgp_weighted_ecmp_recursive bgp_link_bw_ip
	ospf_sr_topo1 ospf_te_topo1 isis_srv6_topo1
)

need_linters() {
	need_packages compile lint
	stage ruff $RUFF_VERSION "fetching ruff" "10 s" ruff_install
	RUFF=/cache/ruff/$RUFF_VERSION
}

# Debian 13 has no ruff.  Its WebAssembly build is in npm's registry.
ruff_install() {
	local bundle=/etc/ssl/certs/ca-certificates.crt
	[[ ! -f $bundle ]] || cp $bundle "$1/host-ca.crt"
	in_root --cd "$(inside "$1")" env NODE_EXTRA_CA_CERTS=host-ca.crt \
		npm install --prefix . --ignore-scripts "@astral-sh/ruff-wasm-nodejs@$RUFF_VERSION"
}

# tally NAME STATUS PASSED FAILED: a part that ended badly, or ran nothing, has failed.
tally() {
	local failed=$4
	((failed || ($2 == 0 && $3 > 0))) || failed=1
	echo "$3 $failed $1" >>"${TALLY:-$RESULTS/tally}"
}

# tally_junit NAME STATUS FILE: a skipped test has not passed.
tally_junit() {
	local attribute total=0 failed=0
	for attribute in $(grep -so '<testsuite [^>]*' "$3" | tr -d '"'); do
		case $attribute in
		tests=*) total=${attribute#*=} ;;
		errors=* | failures=* | skipped=*) failed=$((failed + ${attribute#*=})) ;;
		esac
	done
	tally "$1" "$2" $((total > failed ? total - failed : 0)) "$failed"
}

# tally_output NAME PASS-PATTERN FAIL-PATTERN CMD...: shows CMD's output and counts its lines.
tally_output() {
	local log=$RESULTS/$1.log status=0
	"${@:4}" 2>&1 | tee "$log" || status=$?
	tally "$1" $status "$(grep -c "$2" "$log")" "$(grep -c "$3" "$log")"
}

test_lint() {
	need_linters
	# Only some checks need a build: for objects, for generated files, or for FRR's files.
	if [[ $# == 0 || "$* " =~ tidy|yang|layers|\.[ch]\  ]]; then
		need_project unit
		need_project "$FLAVOUR"
	fi
	mkdir -p "$WORK"
	tally_output lint '^ok: ' '^FAILED: ' in_work /src/lab/steps/lint "$RUFF" "$FLAVOUR" "$@"
}

test_cmocka() {
	local status=0
	need_project unit
	say "unit tests, under ASan and UBSan"
	locked "checkout-$CHECKOUT" in_work --cd /work/unit /src/lab/steps/unit "$@" || status=$?
	tally unit $status "$(cat "$BUILD"/tests/*.log | grep -c '^\[  *OK \]')" \
		"$(cat "$BUILD"/tests/*.trs | grep -c '^:test-result: [^P]')"
}

test_unit() {
	test_cmocka "$@"
	(($#)) || test_sim "$@"
}

# pytest_in_root NAME [VARIABLE=VALUE]... -- PYTEST-ARGS...: tests/NAME, which needs no guest.
pytest_in_root() {
	local name=$1 status=0 variables=()
	while shift && [[ $1 != -- ]]; do
		variables+=("$1")
	done
	in_work env "${variables[@]}" python3 -m pytest -q -p no:cacheprovider -p no:asyncio \
		"--junitxml=$(inside "$RESULTS")/$name.xml" "tests/$name" "${@:2}" || status=$?
	tally_junit "$name" $status "$RESULTS/$name.xml"
}

test_sim() {
	need_project unit
	# HiGHS's C header defines its constants in each file that includes it.
	pytest_in_root sim ASAN_OPTIONS=detect_odr_violation=0 \
		DCM_SIM=/work/unit/install/usr/bin/dcm-sim -- "$@"
}

# The tests of this script, of resume.sh, and of the lab's Python programs.
test_runner() {
	need_packages compile sim unit
	mkdir -p "$WORK"
	pytest_in_root runner PYTHONPATH=/src/lab -- "$@"
}

fuzz_one() {
	tally_output "fuzz-$1" '^Done [0-9]* runs' '^SUMMARY: ' in_work --cd "$(inside "$RESULTS")" \
		--bind "$FRR/install" /frr-install \
		/src/lab/steps/fuzz "$(inside "$FRR_SOURCE")/frr" "$1" "${FUZZ_OPTIONS[@]}"
}

# test_fuzz [TARGET]... [LIBFUZZER-OPTION]...: by default a short run, the same every time, of each.
test_fuzz() {
	local FUZZ_OPTIONS=() targets=() word
	for word; do
		if [[ $word == -* ]]; then
			FUZZ_OPTIONS+=("$word")
		elif [[ -f $TOP/tests/fuzz/$word.c ]]; then
			targets+=("$word")
		else
			die "unknown target '$word'. Choose from: $(fuzz_targets | xargs)"
		fi
	done
	((${#targets[@]})) || mapfile -t targets < <(fuzz_targets)
	need_packages compile fuzz
	need_frr plain
	mkdir -p "$WORK"
	in_parallel fuzz_one "${targets[@]}"
}

fuzz_targets() {
	basename -s .c "$TOP"/tests/fuzz/*.c
}

test_race() {
	(($# == 0)) || die "test race takes no arguments"
	need_packages compile unit
	need_frr plain
	mkdir -p "$WORK"
	tally_output race '^\[  *OK \]' '^SUMMARY: ' in_work --cd "$(inside "$RESULTS")" \
		--bind "$FRR/install" /frr-install /src/lab/steps/race "$(inside "$FRR_SOURCE")/frr"
}

need_topotests() {
	need_packages topotests
	need_guest "$FLAVOUR"
	need_kernel
}

# pytest_in_guest NAME CLOCK PYTEST-ARGS...
pytest_in_guest() {
	local status=0 results=$RESULTS/$1
	mkdir -p "$results"
	GUEST_LIMIT=${DCMLAB_LIMIT:-3000} guest "$2" /src/lab/guest/topotest "$(inside "$results")" "${@:3}" \
		</dev/null || status=$?
	tally_junit "$1" $status "$results/junit.xml"
}

# topotest NAME PYTEST-ARGS...: one of ours, or with frr/ before it one of FRR's.
# NAME.VARIANT is the part of ours that runs with one IGP and data plane.
topotest() {
	local file=topotests/test_${1%.*}.py clock=virtual
	[[ $1 != *.* ]] || set -- "$@" "--variant=${1#*.}"
	if [[ $1 == frr/* ]]; then
		pytest_in_guest "${1//\//-}" virtual --frr "${1##*/}" "${@:2}"
		return
	fi
	! grep -q '^REAL_TIME = True' "$TOP/$file" || clock=real
	pytest_in_guest "$1" $clock "$file" "${@:2}"
}

# in_parallel FUNCTION ARG...: FUNCTION for each ARG, one for each processor at a time.
# The output of each is shown whole, when it ends.
in_parallel() {
	local function=$1 arg running=0
	shift
	for arg; do
		if ((running++ >= ${DCMLAB_JOBS:-$(nproc)})); then
			wait -n || true
		fi
		run_buffered "$function" "$arg" &
	done
	wait
}

run_buffered() {
	local log=$RESULTS/${2//\//-}.log start=$SECONDS
	say "started $2"
	resumable "$2" "$1" "$2" >"$log" 2>&1
	say "$2 took $((SECONDS - start)) s" 2>>"$log"
	locked output cat "$log"
}

need_sim_in_guest() {
	need_project sim
	LAYERS+=("$BUILD/install")
}

# plan_topotests default|all: sets JOBS, and lists the tests of each in $RESULTS/plan.
plan_topotests() {
	local plan
	plan=$(inside "$RESULTS")/plan
	mkdir "$RESULTS/plan"
	guest virtual python3 -m pytest topotests --collect-only -qq "--list-tests=$plan/tests.json" \
		</dev/null >"$RESULTS/plan/log" 2>&1 || {
		grep -v '^left out: ' "$RESULTS/plan/log" >&2
		die "cannot list the topotests"
	}
	in_root /src/lab/suite.py "$1" topotests/suite.txt "$plan/tests.json" "$plan"
	mapfile -t JOBS <"$RESULTS/plan/jobs"
}

# job NAME: one of the parts that run side by side.
job() {
	case $1 in
	sim | runner | race) "test_$1" ;;
	fuzz/*) need_frr plain && fuzz_one "${1#*/}" ;;
	frr/*) topotest "$1" ;;
	*) topotest "$1" "--tests=$(inside "$RESULTS")/plan/$1.tests" ;;
	esac
}

test_topotests() {
	need_topotests
	need_sim_in_guest
	if [[ -n ${DCMLAB_TOPOTESTS:-} ]]; then
		read -ra JOBS <<<"$DCMLAB_TOPOTESTS"
		in_parallel topotest "${JOBS[@]}"
	else
		plan_topotests all
		in_parallel job "${JOBS[@]}"
	fi
}

# test_plan [all]: shows what `test` or `test all` would run, and so checks topotests/suite.txt.
test_plan() {
	local name
	[[ ${1:-all} == all ]] || die "test plan takes no argument but 'all'"
	need_topotests
	plan_topotests "${1:-default}"
	for name in "${JOBS[@]}"; do
		echo "$name: $(wc -l <"$RESULTS/plan/$name.tests") to run"
	done
	tally plan 0 1 0
}

# test_suite default|all: the two differ in the topotests that they run, and only `all` resumes.
test_suite() {
	local FUZZ_OPTIONS=() fuzzers
	[[ -z ${DCMLAB_TOPOTESTS:-} ]] || say "ignoring DCMLAB_TOPOTESTS, which is for 'test topotests'"
	need_linters
	need_packages fuzz
	need_frr plain
	need_project unit
	need_topotests
	need_sim_in_guest
	plan_topotests "$1"
	cat >>"$RESULTS/plan/left-out" <<-END
		package: only in \`test package\`, as it builds FRR again, as Debian packages
		frr-compare: only in \`test frr-compare\`, as it runs in real time and needs an idle machine
	END
	mapfile -t fuzzers < <(fuzz_targets)

	[[ $1 != all ]] || progress_open
	resumable lint test_lint
	resumable unit test_cmocka
	in_parallel job "${FRR_TOPOTESTS[@]/#/frr/}" sim "${JOBS[@]}" "${fuzzers[@]/#/fuzz/}" race runner
	[[ $1 != all ]] || progress_close
}

# soak_seed soak-SEED: the seeds take turns among the variants, unless SOAK_OPTIONS names one.
soak_seed() {
	local seed=${1#soak-}
	pytest_in_guest "$1" virtual topotests/test_soak.py "--seed=$seed" \
		"--variant=${VARIANTS[(seed - 1) % ${#VARIANTS[@]}]}" "${SOAK_OPTIONS[@]}"
}

# test_soak [--seeds FIRST-LAST] PYTEST-ARGS...
test_soak() {
	local SOAK_OPTIONS=() range=- seeds
	while (($#)); do
		case $1 in
		--seeds) range=${2:-} && shift ;;
		--seeds=*) range=${1#*=} ;;
		*) SOAK_OPTIONS+=("$1") ;;
		esac
		shift || true
	done
	if [[ $range == - ]]; then
		test_one_topotest soak "${SOAK_OPTIONS[@]}"
		return
	fi
	if [[ ! $range =~ ^([1-9][0-9]*)-([1-9][0-9]*)$ ]] || ((BASH_REMATCH[1] > BASH_REMATCH[2])); then
		die "--seeds needs a range, such as 1-20"
	fi
	mapfile -t seeds < <(seq "${range%-*}" "${range#*-}")
	need_topotests
	in_parallel soak_seed "${seeds[@]/#/soak-}"
}

test_one_topotest() {
	local name=${1##*/}
	name=${name#test_} name=${name%.py}
	[[ -f $TOP/topotests/test_$name.py ]] ||
		die "unknown test '$1'. Choose all, plan, lint, unit, sim, runner, fuzz, race," \
			"decisions, topotests, frr, frr-compare, package or: $(cd "$TOP/topotests" && echo test_*.py | sed -E 's/test_(\w+)\.py/\1/g')"
	need_topotests
	! grep -qi 'dcm[-_]sim' "$TOP/topotests/test_$name.py" || need_sim_in_guest
	topotest "$name" -v "${@:2}"
}

test_frr() {
	local names=("${@:-${FRR_TOPOTESTS[@]}}")
	need_topotests
	in_parallel topotest "${names[@]/#/frr/}"
}

# compare_one NAME: FRR's own test must give the same results on our build as on Debian's.
# It runs in real time, as unpatched daemons spin, which stops a virtual clock.
compare_one() {
	local LAYERS kind results
	for kind in stock patched; do
		results=$RESULTS/$1-$kind
		mkdir -p "$results"
		# Debian ships no sharpd, which some tests use as a tool.
		LAYERS=("$STOCK_FRR/install" "$RESULTS/sharpd")
		[[ $kind == stock ]] || LAYERS=("$FRR/install")
		GUEST_LIMIT=${DCMLAB_LIMIT:-3000} guest real /src/lab/guest/topotest "$(inside "$results")" \
			--frr "$1" -rA </dev/null >"$results/output" 2>&1 || true
		grep -E '^(PASSED|FAILED|ERROR|SKIPPED) ' "$results/output" | sed 's/ - .*//' |
			sort >"$results/outcomes" || true
		echo "$1, $kind: $(tail -n 1 "$results/output")"
	done
	local status=0
	diff "$RESULTS/$1"-{stock,patched}/outcomes || status=1
	tally "$1" $status "$(grep -c ^PASSED "$results/outcomes")" 0
}

test_frr_compare() {
	need_packages topotests
	need_bare_guest
	need_frr plain
	install -D {"$FRR/install","$RESULTS/sharpd"}/usr/lib/frr/sharpd
	in_parallel compare_one "${@:-${FRR_TOPOTESTS_COMPARED[@]}}"
}

# Prints what was left out and the totals, and fails if anything did.
summary() {
	local passed failed name all_passed=0 all_failed=0
	[[ ! -f $RESULTS/plan/left-out ]] || sed 's/^/left out: /' "$RESULTS/plan/left-out"
	while read -r passed failed name; do
		all_passed=$((all_passed + passed)) all_failed=$((all_failed + failed))
		((failed == 0)) || say "$name: $failed failed"
	done < <(cat "$RESULTS"/*tally)
	say "took $SECONDS s. The logs are in $RESULTS"
	echo "$all_passed passed, $all_failed failed"
	((all_failed == 0 && all_passed > 0))
}

cmd_test() {
	RESULTS=$(mktemp -d "$CACHE/runs/test-XXXXXX")
	case ${1:-} in
	'') test_suite default ;;
	all)
		(($# == 1)) || die "test all takes no arguments"
		test_suite all
		;;
	plan | lint | unit | sim | runner | fuzz | race | decisions | topotests | soak | frr | frr-compare | package)
		"test_${1//-/_}" "${@:2}"
		;;
	*) test_one_topotest "$@" ;;
	esac
	summary
}
