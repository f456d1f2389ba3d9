#!/usr/bin/env bash
# Runs the property tests and the fuzzer side by side under sanitizers, and then one large arena
# through churn in a release build. A heap that AddressSanitizer watches closes its fast paths, so
# half of the time goes to a build with UBSan alone.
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
ONLY_TESTS=(-Dtests=enabled -Dtools=disabled -Dbenchmarks=disabled)

export PETAL_TEST_SEED=${PETAL_TEST_SEED:-$(date +%s)000000}
export ASAN_OPTIONS=abort_on_error=1
export UBSAN_OPTIONS=halt_on_error=1:abort_on_error=1:print_stacktrace=1

# build SANITIZERS. An input's bytes are choices, not values, so tracing comparisons only costs time.
build() {
    local coverage='-fsanitize=fuzzer-no-link -fno-sanitize-coverage=trace-cmp'
    CC=clang configure "build-soak/$1" "${ONLY_TESTS[@]}" --buildtype=debugoptimized \
        -Db_ndebug=false -Db_sanitize="$1" -Db_lundef=false -Dc_args="$coverage" \
        -Dc_link_args=-fsanitize=fuzzer-no-link
    quietly meson compile -C "build-soak/$1" scenarios calls_fuzzer
}

# The sanitizers' shadow memory collides with the address randomization of recent kernels.
run_under() {
    setarch --addr-no-randomize "build-soak/$1/$2" "${@:3}"
}

# fuzz SANITIZERS SECONDS
fuzz() {
    local log=$FINDINGS/fuzzer.log
    mkdir -p "$FINDINGS/corpus"
    if run_under "$1" tests/fuzz/calls_fuzzer -max_total_time="$2" -max_len=512 -len_control=0 \
        -timeout=60 -artifact_prefix="$FINDINGS/" "$FINDINGS/corpus" 2>"$log"; then
        echo "Fuzzer: $(tail -n 1 "$log")"
    else
        grep -v '^#[0-9]' "$log" | tail -n 60 >&2
        return 1
    fi
}

# soak SANITIZERS SECONDS
soak() {
    local failed=()
    say "Building with -fsanitize=$1"
    build "$1"
    say "Property tests and fuzzer for $2 s"
    fuzz "$@" &
    run_under "$1" tests/soak/scenarios "$2" || failed+=("the property tests")
    wait $! || failed+=("the fuzzer")
    ((${#failed[@]} == 0)) || die "failed under -fsanitize=$1: ${failed[*]}"
}

churn_large_arena() {
    local available
    available=$(awk '/^MemAvailable:/ { print int($2 / 1048576) }' /proc/meminfo)
    ((available > gibibytes)) ||
        die "a $gibibytes GiB arena needs more than the $available GiB of memory that is available"
    say "A $gibibytes GiB arena"
    configure "$RELEASE" "${ONLY_TESTS[@]}"
    quietly meson compile -C "$RELEASE" large_arena
    "$RELEASE/tests/soak/large_arena" $((gibibytes * 1024))
}

need_packages "${BUILD_PACKAGES[@]}" clang libclang-rt-dev libcmocka-dev
soak address,undefined $((minutes * 30))
PETAL_TEST_SEED=$((PETAL_TEST_SEED + SEEDS_PER_HALF))
soak undefined $((minutes * 30))
((gibibytes == 0)) || churn_large_arena
say "The soak passed"
