/* The default policy beside simpler ones, and which part of it moves the bytes. */
#include "arena/base/units.h"
#include "bench/figures/sweep/figures.h"
#include "bench/figures/sweep/probes.h"
#include "bench/figures/sweep/table.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#define COARSE (1.0 / 32)
#define FINE (1.0 / 1024)

/* In bytes really copied. 0 if there is none. */
static double target_for(const char *workload, double epsilon)
{
    static const struct {
        const char *workload;
        double coarse, fine;
    } targets[] = {{"churn-uniform", 2, 75},
                   {"churn-log", 4, 45},
                   {"churn-grow", 8, 130},
                   {"free-most", 14, 100},
                   {"replace", 10, 26}};
    for (size_t i = 0; i < COUNT_OF(targets); i++) {
        if (strcmp(workload, targets[i].workload) == 0) {
            return epsilon == COARSE ? targets[i].coarse : epsilon == FINE ? targets[i].fine : 0;
        }
    }
    return 0;
}

static void report_target(const char *workload, double epsilon, const outcome *own)
{
    const double target = target_for(workload, epsilon);
    if (target != 0 && !own->offsets_only && own->share_played == 1) {
        const double overhead = copied_overhead(own);
        fprintf(stderr, "target %s: overhead on %s at 1/%g: %.2f, at most %g\n",
                overhead <= target ? "met" : "MISSED", workload, 1 / epsilon, overhead, target);
    }
}

static void put_shares(const settled_bytes *settled)
{
    uint64_t total = 0;
    for (size_t way = 0; way < SETTLE_WAYS; way++) {
        total += settled->by[way];
    }
    for (size_t way = 0; way < SETTLE_WAYS; way++) {
        put_number(round(100 * (double)settled->by[way] / (double)max64(total, 1)));
    }
}

static void print_row(const plan *plan, const char *workload, double epsilon, const char *policy)
{
    const outcome slide = measure_offsets(plan, workload, epsilon, "slide");
    const outcome unbundled = measure_unbundled(plan, workload, epsilon);
    take_settled_bytes();
    const outcome own = measure(plan, workload, epsilon, policy);
    const settled_bytes settled = take_settled_bytes();
    put_text(workload);
    put_epsilon(epsilon);
    put_copied_overhead(&own);
    put_result(&own, moved_overhead(&own));
    put_result(&unbundled, moved_overhead(&unbundled));
    put_result(&slide, moved_overhead(&slide));
    put_shares(&settled);
    end_row();
    report_target(workload, epsilon, &own);
}

static void print(const plan *plan)
{
    for (const char *const *policy = plan->policies; *policy != NULL; policy++) {
        print_caption("Overhead of `%s`:", *policy);
        begin_table((const char *[]){"workload", "ε", "copied", "moved", "without bundles",
                                     "`slide`", NULL},
                    (const char *[]){"single moves, %", "swaps, %", "best fit, %", "rebuilds, %",
                                     "slides, %", NULL});
        for (const double *epsilon = plan->epsilons; *epsilon != 0; epsilon++) {
            for (const char *const *workload = plan->workloads; *workload != NULL; workload++) {
                print_row(plan, *workload, *epsilon, *policy);
            }
        }
    }
}

const figure overhead_figure = {"overhead",
                                "bytes really copied, and the share of swaps, rebuilds and slides",
                                print,
                                {.workloads = {OVERHEAD_WORKLOADS},
                                 .epsilons = {COARSE, FINE},
                                 .policies = {"deferred"},
                                 .copy_limit_bytes = NO_COPY_LIMIT}};
