/* The workloads of each figure. A benchmark's name is FIGURE/ROW/INTERFACE. */
#include "arena/base/units.h"
#include "bench/figures/timing/patterns.h"
#include "bench/figures/timing/suite.h"

#include <math.h>
#include <stdio.h>

enum { MOST_WORKLOADS = 128, TURNOVERS_TO_WARM_UP = 2, MOST_WARM_UP_STEPS = MILLION / 2 };

/* A workload at its full size. */
typedef struct row {
    pattern pattern;
    uint32_t blocks;
    uint32_t least_bytes;
    uint32_t most_bytes;
    uint32_t steps;
} row;

static uint32_t whole_cycles(const workload *workload, uint64_t steps)
{
    const uint32_t cycle = steps_in_cycle(workload->pattern, workload->blocks);
    return (uint32_t)max64(steps / cycle, 1) * cycle;
}

/* The result lasts as long as the program. */
static const workload *scaled(row row, scale scale)
{
    enum { LEAST_WARM_UP_DIVISOR = 4 };
    static workload workloads[MOST_WORKLOADS];
    static size_t count;
    require(count < MOST_WORKLOADS, "there are too many workloads");
    workload *made = &workloads[count++];
    *made = (workload){.pattern = row.pattern,
                       .blocks = (uint32_t)max64(row.blocks / scale.blocks_divisor, 1),
                       .least_bytes = row.least_bytes,
                       .most_bytes = row.most_bytes};
    const uint64_t turnovers = (uint64_t)TURNOVERS_TO_WARM_UP * row.blocks;
    const uint64_t warm_up_steps =
        max64(min64(turnovers, MOST_WARM_UP_STEPS), row.steps / LEAST_WARM_UP_DIVISOR);
    made->warm_up_steps = whole_cycles(made, warm_up_steps / scale.steps_divisor);
    made->steps = whole_cycles(made, row.steps / scale.steps_divisor);
    return made;
}

static void add(const char *figure, const char *title, const char *interface, benchmark_body *body,
                const workload *workload, int threads)
{
    char name[2 * NAME_BYTES];
    snprintf(name, sizeof name, "%s/%s/%s", figure, title, interface);
    benchmark_add(name, body, workload, workload->steps, threads);
}

static void add_on_each_interface(const char *figure, const char *title, const workload *workload)
{
    add(figure, title, "tally", play_on_tally, workload, 1);
    add(figure, title, "malloc", play_on_malloc, workload, 1);
    add(figure, title, "table", play_on_table, workload, 1);
    add(figure, title, "handles", play_on_handles, workload, 1);
    add(figure, title, "adaptive", play_on_adaptive_handles, workload, 1);
    add(figure, title, "huge", play_on_huge_pages, workload, 1);
}

static void write_title(char title[NAME_BYTES], row row)
{
    static const char *const names[] = {[CHURN] = "churn",
                                        [QUEUE] = "queue",
                                        [FRAME] = "frame",
                                        [BUFFERS] = "buffers",
                                        [REFILL] = "refill"};
    snprintf(title, NAME_BYTES, "%s:%u:%u-%u", names[row.pattern], row.blocks, row.least_bytes,
             row.most_bytes);
}

static void add_rows(const char *figure, const row *rows, size_t count, scale scale)
{
    for (size_t i = 0; i < count; i++) {
        char title[NAME_BYTES];
        write_title(title, rows[i]);
        add_on_each_interface(figure, title, scaled(rows[i], scale));
    }
}

/* Random churn of sizes from `least_bytes` to twice that. The steps take some tens of milliseconds
 * on a fast allocator, and turn the heap over unless it has very many blocks. */
static void add_sweep_row(uint32_t live_mib, uint32_t least_bytes, scale scale)
{
    enum { CACHED_STEPS = MILLION, UNCACHED_STEPS = MILLION / 4, HALVING_BYTES = 2 * KIB };
    const double mean_bytes = least_bytes / log(2);
    const uint32_t blocks = (uint32_t)lround((double)live_mib * MIB / mean_bytes);
    const uint32_t small_steps = live_mib == 1 ? CACHED_STEPS : UNCACHED_STEPS;
    const uint32_t steps = (uint32_t)max64(small_steps / (1 + least_bytes / HALVING_BYTES),
                                           min64(blocks, MILLION / 4));
    char title[NAME_BYTES];
    snprintf(title, sizeof title, "%uMiB:%u-%u", live_mib, least_bytes, 2 * least_bytes);
    const row row = {CHURN, blocks, least_bytes, 2 * least_bytes, steps};
    add_on_each_interface("sweep", title, scaled(row, scale));
}

/* Filling the largest heap takes long, so it gets only every third doubling of the sizes. */
static void add_sweep(scale scale)
{
    static const struct {
        uint32_t live_mib;
        uint32_t size_factor;
    } heaps[] = {{1, 2}, {8, 2}, {64, 2}, {1024, 8}};
    for (size_t i = 0; i < COUNT_OF(heaps); i++) {
        for (uint32_t size = GRANULE_BYTES; size < MIB; size *= heaps[i].size_factor) {
            add_sweep_row(heaps[i].live_mib, size, scale);
        }
    }
}

/* The blocks are for each thread. */
static void add_threaded(scale scale)
{
    static const row rows[] = {
        {CHURN, 1000, 16, 128, 3 * MILLION},
        {CHURN, 10000, 16, KIB, 2 * MILLION},
        {CHURN, 500, 4 * KIB, 64 * KIB, MILLION / 4},
        {BUFFERS, 5000, 20, 900, MILLION},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        char title[NAME_BYTES];
        write_title(title, rows[i]);
        const workload *workload = scaled(rows[i], scale);
        add("threads", title, "handles", play_on_handles, workload, 1);
        for (int threads = 1; threads <= 2; threads++) {
            add("threads", title, "pins", play_on_shared_handles, workload, threads);
            add("threads", title, "adaptive-pins", play_on_shared_adaptive_handles, workload,
                threads);
            add("threads", title, "malloc", play_on_malloc, workload, threads);
        }
    }
}

void add_allocation_benchmarks(scale scale)
{
    static const row mixed_churn[] = {
        {CHURN, 1000, 16, 128, 3 * MILLION},
        {CHURN, 10000, 16, KIB, 2 * MILLION},
        {CHURN, MILLION, 16, 256, MILLION / 2},
        {CHURN, 100000, 64, 4 * KIB, MILLION / 2},
        {CHURN, 20000, 4 * KIB, 64 * KIB, MILLION / 5},
    };
    static const row patterns[] = {
        {QUEUE, 50000, 24, 600, 2 * MILLION},       {QUEUE, 3000, 200, 48000, MILLION / 4},
        {FRAME, 20000, 32, 12000, MILLION / 4},     {BUFFERS, 4000, 32, 40000, MILLION / 4},
        {REFILL, 200000, 24, 600, 3 * MILLION / 4}, {REFILL, 3000, 5000, 80000, MILLION / 25},
    };
    add_rows("churn", mixed_churn, COUNT_OF(mixed_churn), scale);
    add_rows("patterns", patterns, COUNT_OF(patterns), scale);
    add_sweep(scale);
    add_threaded(scale);
}
