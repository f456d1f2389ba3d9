#!/usr/bin/env bash
# Runs the property tests and the fuzzers side by side under sanitizers, and then one large arena
# through churn in a release build. A heap that AddressSanitizer watches closes its fast paths, so
# half of the time goes to a build with UBSan alone. The trace readers have no such paths, and are
# fuzzed in the first half only.
set -euo pipefail
cd "$(dirname "$0")/../.."
source scripts/common.sh

minutes=${1:-20}
gibibytes=${2:-16}
[[ $# -le 2 && $minutes =~ ^[1-9][0-9]*$ && $gibibytes =~ ^(0|[1-9][0-9]*)$ ]] ||
    die "usage: soak.sh [MINUTES [GIBIBYTES]]; the defaults are 20 and 16, and 0 GiB skips the arena"

RELEASE=build-soak/release
FINDINGS=build-soak/findings
SEEDS_PER_HALF=500000
SEEDS_PER_ROUND=1000
# The small profile, the malloc, threads and giants have seeded tests of their own.
SEEDED_TESTS=(tests/small/sequences_test tests/preload/test_blocks_4k tests/heap/threads_test
    tests/heap/resizing_test tests/heap/sharing_test tests/heap/giants_test)
PARTS=(-Dtests=enabled -Dtools=enabled -Dbenchmarks=disabled)

export PETAL_TEST_SEED=${PETAL_TEST_SEED:-$(date +%s)000000}
export ASAN_OPTIONS=abort_on_error=1
export UBSAN_OPTIONS=halt_on_error=1:abort_on_error=1:print_stacktrace=1

# build SANITIZERS TARGET... To the heap's fuzzer an input's bytes are choices, not values, so
# tracing comparisons would only cost time.
build() {
    local coverage='-fsanitize=fuzzer-no-link -fno-sanitize-coverage=trace-cmp'
    CC=clang configure "build-soak/$1" "${PARTS[@]}" --buildtype=debugoptimized \
        -Db_ndebug=false -Db_sanitize="$1" -Db_lundef=false -Dc_args="$coverage" \
        -Dc_link_args=-fsanitize=fuzzer-no-link
    quietly ninja -C "build-soak/$1" "${@:2}"
}

# The sanitizers' shadow memory collides with the address randomization of recent kernels.
run_under() {
    setarch --addr-no-randomize "build-soak/$1/$2" "${@:3}"
}

# fuzz SANITIZERS SECONDS FUZZER [OPTION...] [SEED_FOLDER]
fuzz() {
    local name=${3##*/}
    local folder=$FINDINGS/$name
    mkdir -p "$folder/corpus"
    if run_under "$1" "$3" -max_total_time="$2" -timeout=60 -artifact_prefix="$folder/" \
        "$folder/corpus" "${@:4}" 2>"$folder/log"; then
        echo "$name: $(tail -n 1 "$folder/log")"
    else
        grep -v '^#[0-9]' "$folder/log" | tail -n 60 >&2
        return 1
    fi
}

# One function for each job, given SANITIZERS and SECONDS.
run_calls_fuzzer() {
    fuzz "$@" tests/fuzz/calls_fuzzer -max_len=512 -len_control=0
}

run_reader_fuzzer() {
    fuzz "$@" tests/trace/reader_fuzzer tests/trace/samples
}

run_seeded_tests() {
    local program rounds=0 end=$((SECONDS + $2))
    for (( ; SECONDS < end; rounds++)); do
        program=${SEEDED_TESTS[rounds % ${#SEEDED_TESTS[@]}]}
        PETAL_TEST_SEED=$((PETAL_TEST_SEED + SEEDS_PER_ROUND))
        quietly run_under "$1" "$program" || die "$program failed with seed $PETAL_TEST_SEED"
    done
    echo "seeded_tests: $rounds runs"
}

# soak SANITIZERS SECONDS JOB... The property tests stay in the foreground, where Ctrl-C reaches
# them; libFuzzer catches it anywhere.
soak() {
    local job failed=()
    local -A job_of
    say "Building with -fsanitize=$1"
    build "$1" tests/soak/scenarios tests/fuzz/calls_fuzzer "${SEEDED_TESTS[@]}"
    [[ $* != *reader_fuzzer* ]] || build "$1" tests/trace/reader_fuzzer
    say "Property tests for $2 s, beside: ${*:3}"
    for job in "${@:3}"; do
        "run_$job" "$1" "$2" &
        job_of[$job]=$!
    done
    run_under "$1" tests/soak/scenarios "$2" || failed+=("the property tests")
    for job in "${@:3}"; do
        wait "${job_of[$job]}" || failed+=("$job")
    done
    ((${#failed[@]} == 0)) || die "failed under -fsanitize=$1: ${failed[*]}"
}

churn_large_arena() {
    local available
    available=$(awk '/^MemAvailable:/ { print int($2 / 1048576) }' /proc/meminfo)
    ((available > gibibytes)) ||
        die "a $gibibytes GiB arena needs more than the $available GiB of memory that is available"
    say "A $gibibytes GiB arena"
    configure "$RELEASE" "${PARTS[@]}"
    quietly meson compile -C "$RELEASE" large_arena
    "$RELEASE/tests/soak/large_arena" $((gibibytes * 1024))
}

need_packages "${BUILD_PACKAGES[@]}" clang libclang-rt-dev libcmocka-dev
soak address,undefined $((minutes * 30)) calls_fuzzer seeded_tests reader_fuzzer
PETAL_TEST_SEED=$((PETAL_TEST_SEED + SEEDS_PER_HALF))
soak undefined $((minutes * 30)) calls_fuzzer seeded_tests
((gibibytes == 0)) || churn_large_arena
say "The soak passed"
