/* A scenario is one heap's life under the model: a setup, then bursts of calls. A burst repeats one
 * step, or mixes two, over one range of sizes, so the heap fills, drains and changes its diet. */
#ifndef PETAL_TESTS_SUPPORT_SCENARIO_H
#define PETAL_TESTS_SUPPORT_SCENARIO_H

#include "tests/support/steps.h"

typedef struct scenario {
    model_setup setup;
    unsigned features;
    const step *theme;    /* taken now and then in every burst, if the features allow; or NULL */
    size_t longest_burst; /* in steps */
    uint64_t call_limit;
    uint64_t byte_limit; /* on bytes written and copied, which is what large heaps spend time on */
} scenario;

/* Any heap of up to `most_capacity` bytes. */
scenario choose_scenario(choices *source, size_t most_capacity);

/* Runs bursts until the choices run out or a limit is reached. Returns the heap's last stats. */
petal_stats run_scenario(const scenario *plan, choices *source);

/* Narrows a freely chosen scenario to the kind that a test is about. */
typedef void scenario_filter(scenario *plan);

/* The whole scenario follows from `seed`, which a failure prints. */
petal_stats run_seeded_scenario(uint64_t seed, size_t most_capacity, scenario_filter *narrow);

/* Starts from test_seed() and counts up. Returns the totals of moved bytes and of rebuilds. */
petal_stats run_seeded_scenarios(size_t count, size_t most_capacity, scenario_filter *narrow);

/* Allows enough calls for tens of thousands of blocks. */
void make_long(scenario *plan);

#endif
