#include "bench/sweep/script.h"

#include "arena/units.h"
#include "bench/trace/array.h"
#include "bench/workloads/workload.h"

#include <math.h>
#include <petal.h>
#include <stdio.h>

/* From the promise in petal.h. */
enum { BLOCK_CHARGE_BYTES = 32, IDLE_SLOT_BYTES = 8, RESERVE_BYTES = 8 * KIB };

static bool run_out_of_memory(trace_error *error)
{
    snprintf(error->message, sizeof error->message, "out of memory");
    return false;
}

static bool read_events(script *script, trace *trace, trace_error *error)
{
    for (size_t room = 0;;) {
        trace_event *events = array_reach(script->events, &room, script->length, sizeof *events);
        if (events == NULL) {
            return run_out_of_memory(error);
        }
        script->events = events;
        const ptrdiff_t count =
            trace_read(trace, events + script->length, room - script->length, error);
        if (count <= 0) {
            return count == 0;
        }
        script->length += (size_t)count;
    }
}

static uint64_t rounded(uint64_t size)
{
    return bytes_in(granules_for((size_t)size));
}

static bool find_peaks(script *script, trace_error *error)
{
    uint64_t *sizes = calloc(script->length + 1, sizeof *sizes);
    if (sizes == NULL) {
        return run_out_of_memory(error);
    }
    uint64_t live_bytes = 0;
    uint64_t rounded_bytes = 0;
    uint64_t blocks = 0;
    for (size_t i = 0; i < script->length; i++) {
        const trace_event *event = &script->events[i];
        live_bytes += event->size - sizes[event->slot];
        rounded_bytes += rounded(event->size) - rounded(sizes[event->slot]);
        sizes[event->slot] = event->size;
        blocks = blocks + (event->action == TRACE_ALLOC) - (event->action == TRACE_FREE);
        script->slot_count = (size_t)max64(script->slot_count, event->slot + 1);
        const uint64_t charge = rounded_bytes + blocks * BLOCK_CHARGE_BYTES +
                                (script->slot_count - blocks) * IDLE_SLOT_BYTES;
        script->peak_live_bytes = max64(script->peak_live_bytes, live_bytes);
        script->peak_charge_bytes = max64(script->peak_charge_bytes, charge);
    }
    free(sizes);
    return true;
}

bool script_load(script *script, const char *workload, const trace_options *options,
                 trace_error *error)
{
    *script = (struct script){0};
    char name[TRACE_MESSAGE_BYTES / 4];
    snprintf(name, sizeof name, WORKLOAD_PREFIX "%s", workload);
    trace *trace = trace_open(name, options, error);
    const bool read = trace != NULL && read_events(script, trace, error);
    trace_close(trace);
    return read && find_peaks(script, error);
}

size_t script_capacity(const script *script, double epsilon)
{
    const double bytes = ceil((double)(script->peak_charge_bytes + RESERVE_BYTES) / (1 - epsilon));
    return (size_t)max64((uint64_t)bytes, PETAL_MIN_CAPACITY);
}

void script_release(script *script)
{
    free(script->events);
}
