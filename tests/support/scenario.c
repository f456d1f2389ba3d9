#include "tests/support/scenario.h"

#include "arena/base/units.h"
#include "arena/space/host.h"
#include "tests/support/audit.h"
#include "tests/support/crash.h"
#include "tests/support/random.h"

enum {
    LONGEST_BURST = 512,
    CALL_LIMIT = 2000,
    BYTE_LIMIT = 64 * MIB,
    LONG_FACTOR = 64,
    LONG_BYTE_FACTOR = 8,
    SEEDED_CHOICE_BYTES = 2048,
    FINE_STEPS = 256,
    /* This flag follows from the capacity, so that the fuzzer's saved inputs keep their meaning. */
    SWEEPS_ONLY_PERIOD = 3,
    ADAPTIVE_PERIOD = 5,
    NO_SMALL_BLOCKS_PERIOD = 7,
    /* Most heaps get a smaller limit on each call, so that it bites in a few MiB. */
    USUAL_LIMIT_PERIOD = 8,
    THEME_PERIOD = 11,
    /* A theme makes many calls, so it comes once in so many steps. */
    STEPS_PER_THEME = 16
};

static size_t choose_capacity(choices *source, size_t most)
{
    const size_t doublings = floor_log2(most / PETAL_MIN_CAPACITY);
    const size_t round = (size_t)PETAL_MIN_CAPACITY << choose(source, doublings + 1);
    return choose_one_in(source, 2) ? (size_t)min64(round + choose(source, round), most) : round;
}

static double choose_epsilon(choices *source)
{
    if (choose_one_in(source, 4)) {
        return 0; /* the default */
    }
    /* Half of the choices are in the range that people use. */
    const double least = choose_one_in(source, 2) ? PETAL_MIN_EPSILON : 1.0 / 256;
    const size_t halvings = floor_log2((uint64_t)(PETAL_MAX_EPSILON / least));
    const double round = PETAL_MAX_EPSILON / (double)(1U << choose(source, halvings + 1));
    if (round == PETAL_MAX_EPSILON || choose_one_in(source, 2)) {
        return round;
    }
    return round * (1 + (double)choose(source, FINE_STEPS) / FINE_STEPS);
}

static const step *theme_for(uint64_t seed)
{
    static const step *const themes[THEME_PERIOD] = {
        [1] = &churning_when_full, [5] = &shrinking_at_the_brim, [8] = &shrinking_at_the_brim};
    return themes[seed % THEME_PERIOD];
}

scenario choose_scenario(choices *source, size_t most_capacity)
{
    scenario plan = {
        .longest_burst = LONGEST_BURST, .call_limit = CALL_LIMIT, .byte_limit = BYTE_LIMIT};
    petal_config *config = &plan.setup.config;
    config->capacity = choose_capacity(source, most_capacity);
    config->policy = choose_one_in(source, 2) ? (petal_policy)choose(source, PETAL_POLICY_SLIDE + 1)
                                              : PETAL_POLICY_DEFERRED;
    if (choose_one_in(source, 8)) {
        config->flags |= PETAL_NO_SLACK;
    } else {
        config->epsilon = choose_epsilon(source);
    }
    config->flags |= choose_one_in(source, 16) ? PETAL_ALWAYS_MOVE : 0;
    config->flags |= choose_one_in(source, 8) ? PETAL_THREAD_SAFE : 0;
    config->flags |= config->capacity % NO_SMALL_BLOCKS_PERIOD == 0 ? PETAL_NO_SMALL_BLOCKS : 0;
    config->retain_bytes = choose_one_in(source, 8) ? choose(source, config->capacity) : 0;
    config->seed = choose(source, FINE_STEPS);
    config->flags |= config->seed % ADAPTIVE_PERIOD == 1 ? PETAL_ADAPTIVE : 0;
    plan.setup.call_bytes = (config->seed + 1) % USUAL_LIMIT_PERIOD == 0 ? 0 : LEAST_CALL_BYTES;
    plan.setup.sweeps_only = config->seed % SWEEPS_ONLY_PERIOD == 2;
    plan.theme = theme_for(config->seed);
    plan.setup.in_buffer = choose_one_in(source, 2);
    plan.setup.buffer_offset = choose_one_in(source, 2) ? choose(source, system_page_bytes()) : 0;
    plan.setup.hears_moves = choose_one_in(source, 2);
    plan.features = (unsigned)choose(source, WITH_EVERYTHING + 1);
    return plan;
}

typedef struct run {
    const scenario *plan;
    heap_model *model;
    uint64_t written_bytes;
} run;

static bool within_limits(const run *progress)
{
    const heap_model *model = progress->model;
    return model->calls < progress->plan->call_limit &&
           progress->written_bytes + model->stats.copied_bytes < progress->plan->byte_limit;
}

static bool take_step(run *progress, const step *next, burst *now)
{
    if (next->takes_block && progress->model->count == 0) {
        return false;
    }
    const uint64_t live_before = progress->model->live_bytes;
    const bool again = next->take(now);
    progress->written_bytes += excess(progress->model->live_bytes, live_before);
    return again;
}

static void run_burst(run *progress, choices *source)
{
    const scenario *plan = progress->plan;
    const step *usual = choose_step(source, plan->features);
    const step *occasional = choose_one_in(source, 2) ? choose_step(source, plan->features) : usual;
    burst now = {.model = progress->model, .sizes = choose_sizes(source, progress->model)};
    now.random = choose(source, FINE_STEPS);
    const bool brief = choose_one_in(source, 4);
    size_t length = 1 + choose(source, brief ? 4 : plan->longest_burst);
    const bool has_theme = plan->theme != NULL && (plan->theme->needs & ~plan->features) == 0;
    for (; length != 0 && within_limits(progress); length--) {
        if (has_theme && draw_below(&now.random, STEPS_PER_THEME) == 0) {
            take_step(progress, plan->theme, &now);
        }
        if (draw_below(&now.random, 4) == 0) {
            take_step(progress, occasional, &now);
        } else if (!take_step(progress, usual, &now)) {
            break;
        }
    }
}

petal_stats run_scenario(const scenario *plan, choices *source)
{
    run progress = {.plan = plan, .model = model_create(&plan->setup)};
    while (source->remaining != 0 && within_limits(&progress)) {
        run_burst(&progress, source);
    }
    audit_everything(progress.model);

    /* Whatever pins and freezes did to the arena, both promises must now hold again. */
    release_everything(progress.model);
    model_alloc(progress.model, model_available(progress.model));

    const petal_stats stats = progress.model->stats;
    model_destroy(progress.model);
    return stats;
}

petal_stats run_seeded_scenario(uint64_t seed, size_t most_capacity, scenario_filter *narrow)
{
    uint8_t bytes[SEEDED_CHOICE_BYTES];
    uint64_t random = seed;
    for (size_t i = 0; i < sizeof bytes; i++) {
        bytes[i] = (uint8_t)draw(&random);
    }
    choices source = {bytes, sizeof bytes};
    scenario plan = choose_scenario(&source, most_capacity);
    plan.setup.config.seed = seed;
    narrow(&plan);
    begin_seeded_run(seed);
    const petal_stats stats = run_scenario(&plan, &source);
    end_seeded_run();
    return stats;
}

petal_stats run_seeded_scenarios(size_t count, size_t most_capacity, scenario_filter *narrow)
{
    petal_stats total = {0};
    for (size_t i = 0; i < count; i++) {
        const petal_stats stats = run_seeded_scenario(test_seed() + i, most_capacity, narrow);
        total.moved_bytes += stats.moved_bytes;
        total.rebuilds += stats.rebuilds;
    }
    return total;
}

void make_long(scenario *plan)
{
    plan->longest_burst *= LONG_FACTOR;
    plan->call_limit *= LONG_FACTOR;
    plan->byte_limit *= LONG_BYTE_FACTOR;
}
