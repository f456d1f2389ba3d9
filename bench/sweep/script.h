/* A built-in workload, held in memory so that it can be sized first and then played many times. */
#ifndef PETAL_BENCH_SWEEP_SCRIPT_H
#define PETAL_BENCH_SWEEP_SCRIPT_H

#include "bench/trace/trace.h"

typedef struct script {
    trace_event *events;
    size_t length;
    size_t slot_count;
    uint64_t peak_live_bytes;
    uint64_t peak_charge_bytes; /* with every block charged as a large one */
} script;

/* `workload` is a name without its prefix. Release the script even if this fails. */
bool script_load(script *script, const char *workload, const trace_options *options,
                 trace_error *error);

/* The least capacity at which the promise to fit covers the whole script. With more, a policy could
 * waste more than epsilon instead of moving. */
size_t script_capacity(const script *script, double epsilon);

void script_release(script *script);

#endif
