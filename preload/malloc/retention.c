#include "preload/malloc/retention.h"

enum {
    ALLOWANCE_BYTES = 4 * MIB,
    USED_BYTES_PER_ALLOWED_BYTE = 8,
    HEADROOM_BYTES = 512 * KIB,
    PEAK_BYTES_PER_HEADROOM_BYTE = 32,
    PEAK_BYTES_PER_REGRETTED_HEADROOM_BYTE = 4
};

static void note_idle(retention *state, size_t idle_bytes)
{
    state->least_idle_bytes = min64(state->least_idle_bytes, idle_bytes);
}

/* Goes well below the limit, so that the next call does not find itself just over it again. */
static size_t enforce(retention *state, size_t idle_bytes, size_t limit, size_t margin)
{
    if (idle_bytes <= limit) {
        return 0;
    }
    const size_t kept = excess(limit, margin);
    state->recently_released_bytes += idle_bytes - kept;
    note_idle(state, kept);
    return idle_bytes - kept;
}

void retention_on_reuse(retention *state, size_t bytes, size_t idle_bytes)
{
    state->used_bytes += bytes;
    state->peak_bytes = max64(state->peak_bytes, state->used_bytes);
    note_idle(state, idle_bytes);
}

size_t retention_on_growth(retention *state, size_t bytes, size_t idle_bytes)
{
    /* Growth past the peak would have needed new memory whatever had been kept. */
    const size_t below_peak = min64(bytes, state->peak_bytes - state->used_bytes);
    const size_t regretted = min64(below_peak, state->recently_released_bytes);
    state->recently_released_bytes -= regretted;
    state->regretted_bytes = min64(state->regretted_bytes + regretted, state->peak_bytes);
    retention_on_reuse(state, bytes, idle_bytes);

    const size_t peak = state->peak_bytes;
    const size_t headroom =
        HEADROOM_BYTES + peak / PEAK_BYTES_PER_HEADROOM_BYTE +
        min64(state->regretted_bytes, peak / PEAK_BYTES_PER_REGRETTED_HEADROOM_BYTE);
    return enforce(state, idle_bytes, peak - state->used_bytes + headroom, HEADROOM_BYTES / 2);
}

size_t retention_on_free(retention *state, size_t bytes, size_t idle_bytes)
{
    state->used_bytes -= bytes;
    const size_t allowance = ALLOWANCE_BYTES + state->used_bytes / USED_BYTES_PER_ALLOWED_BYTE;
    return enforce(state, idle_bytes, allowance + state->regretted_bytes, allowance / 2);
}

size_t retention_on_period(retention *state, size_t idle_bytes)
{
    const size_t unwanted = min64(state->least_idle_bytes, idle_bytes);
    state->regretted_bytes = excess(state->regretted_bytes, unwanted);
    state->recently_released_bytes /= 2;
    state->least_idle_bytes = idle_bytes - unwanted;
    return unwanted;
}
