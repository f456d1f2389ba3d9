#!/usr/bin/env bash
# Runs the property tests and the fuzzer side by side under ASan and UBSan, and then one large arena
# through churn in a release build.
set -euo pipefail
cd "$(dirname "$0")/../.."
source scripts/common.sh

minutes=${1:-20}
gibibytes=${2:-16}
[[ $# -le 2 && $minutes =~ ^[1-9][0-9]*$ && $gibibytes =~ ^(0|[1-9][0-9]*)$ ]] ||
    die "usage: soak.sh [MINUTES [GIBIBYTES]]; the defaults are 20 and 16, and 0 GiB skips the arena"

CHECKED=build-soak/checked
RELEASE=build-soak/release
FINDINGS=build-soak/findings
ONLY_TESTS=(-Dtests=enabled -Dtools=disabled -Dbenchmarks=disabled)

export PETAL_TEST_SEED=${PETAL_TEST_SEED:-$(date +%s)000}
export ASAN_OPTIONS=abort_on_error=1
export UBSAN_OPTIONS=halt_on_error=1:abort_on_error=1:print_stacktrace=1

build() {
    say "Building in build-soak/"
    CC=clang configure "$CHECKED" "${ONLY_TESTS[@]}" --buildtype=debugoptimized -Db_ndebug=false \
        -Db_sanitize=address,undefined -Db_lundef=false -Dc_args=-fsanitize=fuzzer-no-link \
        -Dc_link_args=-fsanitize=fuzzer-no-link
    quietly meson compile -C "$CHECKED" scenarios calls_fuzzer
    mkdir -p "$FINDINGS/corpus"
}

# The sanitizers' shadow memory collides with the address randomization of recent kernels.
sanitized() {
    setarch --addr-no-randomize "$CHECKED/$1" "${@:2}"
}

fuzz() {
    local log=$FINDINGS/fuzzer.log
    if sanitized tests/fuzz/calls_fuzzer -max_total_time=$((minutes * 60)) -max_len=512 \
        -timeout=60 -artifact_prefix="$FINDINGS/" "$FINDINGS/corpus" 2>"$log"; then
        echo "Fuzzer: $(tail -n 1 "$log")"
    else
        grep -v '^#[0-9]' "$log" | tail -n 60 >&2
        return 1
    fi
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
build
say "Property tests and fuzzer for $minutes min"
failed=()
fuzz &
sanitized tests/soak/scenarios $((minutes * 60)) || failed+=("the property tests")
wait $! || failed+=("the fuzzer")
((${#failed[@]} == 0)) || die "failed: ${failed[*]}"
((gibibytes == 0)) || churn_large_arena
say "The soak passed"
