#include "bench/figures/sweep/probes.h"

#include "arena/move/displace.h"
#include "arena/move/mover.h"
#include "arena/move/permute.h"
#include "arena/paper/swaps.h"

#include <err.h>
#include <stdlib.h>

/* Calls to `name` from another file reach probe_name, and real_name is the original. */
#define PROBE(name)                                                                                \
    __typeof__(name) real_##name __asm__("__real_" #name), probe_##name __asm__("__wrap_" #name)

PROBE(commit_swaps);
PROBE(displace_end);
PROBE(displace_for);
PROBE(mover_carry_out);
PROBE(mover_slide);
PROBE(mover_slide_all);
PROBE(permute);

static settled_bytes settled;
static bool plan_has_swaps;

settled_bytes take_settled_bytes(void)
{
    const settled_bytes taken = settled;
    settled = (settled_bytes){0};
    return taken;
}

void probe_commit_swaps(zone *zone, const plan *plan)
{
    plan_has_swaps = true;
    real_commit_swaps(zone, plan);
}

/* A displaced extent may slide, which is not to count twice. */
static void count_single_moves(settled_bytes before, uint64_t bytes)
{
    settled = before;
    settled.by[BY_SINGLE_MOVE] += bytes;
}

uint32_t probe_displace_end(zone *zone, region *region, uint32_t goal, uint32_t budget)
{
    const settled_bytes before = settled;
    const uint32_t moved = real_displace_end(zone, region, goal, budget);
    count_single_moves(before, bytes_in(moved));
    return moved;
}

uint32_t probe_displace_for(zone *zone, region *region, uint32_t length)
{
    const settled_bytes before = settled;
    const uint64_t copied_before = zone->copied_bytes;
    const uint32_t hole = real_displace_for(zone, region, length);
    count_single_moves(before, zone->copied_bytes - copied_before);
    return hole;
}

void probe_mover_carry_out(zone *zone, const plan *plan)
{
    const settle_way leaving = plan_has_swaps ? BY_SWAP : BY_BEST_FIT;
    for (const plan_item *item = plan->items; item != plan->items + plan->count; item++) {
        if (item->from != item->key) {
            settled.by[plan_is_outside(plan, item->key) ? leaving : BY_REBUILD] +=
                bytes_in(item->length);
        }
    }
    plan_has_swaps = false;
    real_mover_carry_out(zone, plan);
}

uint32_t probe_mover_slide(zone *zone, uint32_t start, uint32_t end)
{
    const uint64_t before = zone->copied_bytes;
    const uint32_t filled = real_mover_slide(zone, start, end);
    settled.by[BY_SLIDE] += zone->copied_bytes - before;
    return filled;
}

void probe_mover_slide_all(zone *zone)
{
    const uint64_t before = zone->copied_bytes;
    real_mover_slide_all(zone);
    settled.by[BY_SLIDE] += zone->copied_bytes - before;
}

void probe_permute(zone *zone, const plan *plan, vacancies free_space)
{
    if (!zone->skips_contents) {
        real_permute(zone, plan, free_space);
        return;
    }
    const plan_item *end = plan->items + plan->count;
    size_t room = 1;
    for (const plan_item *item = plan->items; item != end; item++) {
        room += vital_length(zone, &zone->at[item->from]);
    }
    extent *parking = calloc(room, sizeof *parking);
    if (parking == NULL) {
        errx(EXIT_FAILURE, "no memory to park %zu granules", room);
    }
    size_t used = 0;
    for (const plan_item *item = plan->items; item != end; item++) {
        const uint32_t length = vital_length(zone, &zone->at[item->from]);
        zone->copy(&parking[used], &zone->at[item->from], bytes_in(length));
        used += length;
    }
    used = 0;
    for (const plan_item *item = plan->items; item != end; item++) {
        const uint32_t length = vital_length(zone, &parking[used]);
        zone->copy(&zone->at[item->key], &parking[used], bytes_in(length));
        zone->copied_bytes += item->from != item->key ? bytes_in(item->length) : 0;
        used += length;
    }
    free(parking);
}
