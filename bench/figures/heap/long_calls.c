/* One run for long_calls.py. A heap is filled, all its blocks are replaced by other sizes, and nine
 * in ten of those are freed. Frees are in random order, and every page of every block is written.
 *
 * It prints a line "THREAD CALL PHASE NANOSECONDS COPIED_BYTES" for each call that is slow or sets
 * a record, and a last line for each thread with the nanoseconds of all its calls. */
#define _GNU_SOURCE
#include "arena/base/random.h"
#include "bench/figures/heap/stock.h"
#include "bench/figures/heap/stopwatch.h"
#include "handles/api/measure.h"

#include <err.h>
#include <inttypes.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum {
    SLOW_NS = 100 * NS_PER_US,
    PAGE_BYTES = 4 * KIB,
    KEPT_DIVISOR = 10,
    MOST_THREADS = 16,
    CALLS_A_TURN = 256
};

typedef union block {
    petal_handle handle;
    void *address;
} block;

typedef struct block_list {
    block *blocks;
    size_t count;
} block_list;

/* What all threads share. */
typedef struct run {
    petal_heap *heap; /* NULL to use malloc */
    size_range before;
    size_range after;
    size_t threads;
    uint64_t bytes_a_thread;
    uint64_t noise_ns; /* for which each thread measures the noise, at least */
    /* The heap counts what all threads copy together. So copies are counted only if there is one
     * thread, or if the threads take turns. */
    bool counts_copies;
    /* Turns have a fixed length and order, so that such a run repeats itself exactly. */
    bool takes_turns;
    _Atomic size_t turn;
    bool has_finished[MOST_THREADS];
} run;

typedef struct player {
    _Alignas(64) run *run; /* a cache line of its own */
    size_t thread;
    uint64_t random;
    uint64_t live_bytes;
    const char *phase;
    stopwatch watch;
    uint64_t calls;
    uint64_t total_ns;
    uint64_t longest_ns;
    uint64_t copied_before;
    uint64_t most_copied;
} player;

/* ---- Taking turns ---- */

/* The thread stays busy, so that the other's system calls must interrupt it as in a free run. */
static void await_turn(const player *player)
{
    while (player->run->takes_turns && player->run->turn != player->thread) {
        sched_yield();
    }
}

static void pass_turn(const player *player)
{
    run *run = player->run;
    size_t next = player->thread;
    do {
        next = (next + 1) % run->threads;
    } while (run->has_finished[next] && next != player->thread);
    run->turn = next;
}

/* ---- Measuring a call ---- */

static uint64_t copied_so_far(const run *run)
{
    return run->counts_copies ? heap_copied_bytes(run->heap) : 0;
}

static void begin_call(player *player)
{
    if (player->run->takes_turns && player->calls % CALLS_A_TURN == 0) {
        pass_turn(player);
        await_turn(player);
    }
    player->copied_before = copied_so_far(player->run);
    stopwatch_start(&player->watch);
}

static void end_call(player *player)
{
    const uint64_t ns = stopwatch_stop(&player->watch);
    const uint64_t copied = copied_so_far(player->run) - player->copied_before;
    if (ns > min64(player->longest_ns, SLOW_NS) || copied > player->most_copied) {
        printf("%zu %" PRIu64 " %s %" PRIu64 " %" PRIu64 "\n", player->thread, player->calls,
               player->phase, ns, copied);
    }
    player->calls++;
    player->total_ns += ns;
    player->longest_ns = max64(player->longest_ns, ns);
    player->most_copied = max64(player->most_copied, copied);
}

/* ---- Blocks. The first word of each is its size. ---- */

static uint32_t *pin(petal_heap *heap, block block)
{
    uint32_t *address = heap != NULL ? petal_pin(heap, block.handle) : block.address;
    if (address == NULL) {
        errx(EXIT_FAILURE, "an allocation or a pin failed");
    }
    return address;
}

static void unpin(petal_heap *heap, block block)
{
    if (heap != NULL) {
        must_succeed(petal_unpin(heap, block.handle));
    }
}

static void add_block(player *player, block_list *list, size_t size)
{
    petal_heap *heap = player->run->heap;
    block *made = &list->blocks[list->count++];
    *(volatile petal_handle *)&made->handle = 0; /* so that no page fault of the list's is timed */
    begin_call(player);
    if (heap != NULL) {
        made->handle = petal_alloc(heap, size);
    } else {
        made->address = malloc(size);
    }
    end_call(player);
    uint32_t *words = pin(heap, *made);
    for (size_t offset = PAGE_BYTES; offset < size; offset += PAGE_BYTES) {
        ((uint8_t *)words)[offset] = 1;
    }
    ((uint8_t *)words)[size - 1] = 1;
    words[0] = (uint32_t)size;
    unpin(heap, *made);
    player->live_bytes += size;
}

static void free_random_block(player *player, block_list *list, size_range sizes)
{
    petal_heap *heap = player->run->heap;
    block *place = &list->blocks[draw_below(&player->random, list->count)];
    const block chosen = *place;
    *place = list->blocks[--list->count];
    const uint32_t *words = pin(heap, chosen);
    const size_t size = words[0];
    if (size < sizes.least || size > sizes.most || ((const uint8_t *)words)[size - 1] != 1) {
        errx(EXIT_FAILURE, "a block's contents changed");
    }
    unpin(heap, chosen);
    begin_call(player);
    if (heap != NULL) {
        must_succeed(petal_free(heap, chosen.handle));
    } else {
        free(chosen.address);
    }
    end_call(player);
    player->live_bytes -= size;
}

/* ---- The phases ---- */

static void top_up(player *player, block_list *list, size_range sizes)
{
    while (player->live_bytes + sizes.most <= player->run->bytes_a_thread) {
        add_block(player, list, draw_between(&player->random, sizes.least, sizes.most));
    }
}

/* Has room for the most blocks that could fit, but only the part in use becomes resident. */
static block_list make_list(const run *run, size_range sizes)
{
    const block_list list = {calloc((size_t)(run->bytes_a_thread / sizes.least) + 1, sizeof(block)),
                             0};
    if (list.blocks == NULL) {
        errx(EXIT_FAILURE, "no memory for the list of blocks");
    }
    return list;
}

static void *play(void *argument)
{
    player *player = argument;
    run *run = player->run;
    block_list old = make_list(run, run->before);
    block_list replacements = make_list(run, run->after);

    await_turn(player);
    player->phase = "fill";
    top_up(player, &old, run->before);
    player->phase = "replace";
    while (old.count > 0) {
        free_random_block(player, &old, run->before);
        top_up(player, &replacements, run->after);
    }
    player->phase = "drain";
    while (replacements.count > 0 && player->live_bytes > run->bytes_a_thread / KEPT_DIVISOR) {
        free_random_block(player, &replacements, run->after);
    }
    printf("%" PRIu64 "\n", player->total_ns);
    if (run->takes_turns) {
        run->has_finished[player->thread] = true;
        pass_turn(player);
    }
    free(old.blocks);
    free(replacements.blocks);
    return NULL;
}

/* Calls that use no allocator: each writes to a fresh page, or watches the clock for a microsecond.
 * A long one is the machine's doing. There are interrupts, and a hypervisor takes time without
 * saying so, above all when it must first find memory for the page. */
static void *measure_noise(void *argument)
{
    player *player = argument;
    const size_t bytes = (size_t)player->run->bytes_a_thread;
    volatile char *fresh =
        mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (fresh == MAP_FAILED) {
        err(EXIT_FAILURE, "cannot map fresh pages");
    }
    madvise((void *)fresh, bytes, MADV_NOHUGEPAGE); /* fails if the kernel has none */
    player->phase = "fault";
    for (size_t offset = 0; offset < bytes; offset += PAGE_BYTES) {
        begin_call(player);
        fresh[offset] = 1;
        end_call(player);
    }
    player->phase = "idle";
    while (player->total_ns < player->run->noise_ns) {
        begin_call(player);
        while (wall_ns() - player->watch.start_wall_ns < NS_PER_US) {
        }
        end_call(player);
    }
    printf("%" PRIu64 "\n", player->total_ns);
    return NULL;
}

static void run_on_threads(run *run, void *(*body)(void *))
{
    static player players[MOST_THREADS];
    pthread_t threads[MOST_THREADS];
    const size_t count = run->threads;
    for (size_t i = 0; i < count; i++) {
        players[i] = (player){.run = run, .thread = i, .random = scramble(i)};
        if (pthread_create(&threads[i], NULL, body, &players[i]) != 0) {
            errx(EXIT_FAILURE, "cannot start a thread");
        }
    }
    for (size_t i = 0; i < count; i++) {
        pthread_join(threads[i], NULL);
    }
}

/* ---- The command line ---- */

static _Noreturn void fail_with_usage(void)
{
    errx(EXIT_FAILURE,
         "usage: long-calls petal|petal-in-turn|petal-huge|malloc THREADS LIVE_BYTES\n"
         "           LEAST MOST NEW_LEAST NEW_MOST\n"
         "       long-calls noise THREADS LIVE_BYTES NANOSECONDS");
}

static uint64_t number(const char *text, uint64_t least, uint64_t most)
{
    char *end;
    const uint64_t value = strtoull(text, &end, 10);
    if (*end != '\0' || value < least || value > most) {
        errx(EXIT_FAILURE, "'%s' is not a number from %" PRIu64 " to %" PRIu64, text, least, most);
    }
    return value;
}

static size_range range(char **texts)
{
    const size_t least = (size_t)number(texts[0], GRANULE_BYTES, MIB);
    return (size_range){least, (size_t)number(texts[1], least, MIB)};
}

int main(int argc, char **argv)
{
    enum { ARGUMENTS = 8, NOISE_ARGUMENTS = 5, HEADROOM = 2 };
    const bool is_noise = argc > 1 && strcmp(argv[1], "noise") == 0;
    if (argc != (is_noise ? NOISE_ARGUMENTS : ARGUMENTS)) {
        fail_with_usage();
    }
    const size_t threads = (size_t)number(argv[2], 1, MOST_THREADS);
    const uint64_t live_bytes =
        number(argv[3], MIB, min64(PETAL_MAX_CAPACITY, SIZE_MAX) / HEADROOM);
    run run = {.threads = threads,
               .bytes_a_thread = live_bytes / threads,
               .takes_turns = strcmp(argv[1], "petal-in-turn") == 0};
    if (is_noise) {
        run.noise_ns = number(argv[4], 1, UINT64_MAX) / threads;
        run_on_threads(&run, measure_noise);
        return EXIT_SUCCESS;
    }
    run.before = range(&argv[4]);
    run.after = range(&argv[6]);
    const uint32_t huge_pages = strcmp(argv[1], "petal-huge") == 0 ? PETAL_HUGE_PAGES : 0;
    if (run.takes_turns || huge_pages != 0 || strcmp(argv[1], "petal") == 0) {
        const petal_config config = {.capacity = (size_t)(HEADROOM * live_bytes),
                                     .flags = huge_pages | (threads > 1 ? PETAL_THREAD_SAFE : 0)};
        must_succeed(petal_try_create(&config, &run.heap));
        run.counts_copies = threads == 1 || run.takes_turns;
    } else if (strcmp(argv[1], "malloc") != 0) {
        fail_with_usage();
    }
    run_on_threads(&run, play);
    if (run.heap != NULL) {
        must_succeed(petal_check(run.heap));
        petal_destroy(run.heap);
    }
    return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
