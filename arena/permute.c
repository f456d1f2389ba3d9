#include "arena/permute.h"

enum {
    STRIP_LENGTH = 4 * KIB / GRANULE_BYTES,
    /* Staging aims to make this share of the plan free. */
    FREE_SHARE = 8,
    /* Memory that must be faulted in is dear, and adds to the peak. Of that it takes a small share
     * of the plan, and no more than a fixed amount or a small share of the zone. */
    UNTOUCHED_SHARE = 64,
    STAGING_LENGTH = 256 * KIB / GRANULE_BYTES,
    STAGING_SHARE = 256
};

/* In an item's note: whether the first granule of its destination has been filled. */
enum { WAITING, BEGUN };

typedef struct permutation {
    zone *zone;
    plan_item *items;
    uint32_t count;
    vacancies free_space;
    uint32_t staged_from; /* destinations from here on are assembled in the gap */
} permutation;

void push_vacancy(zone *zone, vacancies *stack, uint32_t offset, uint32_t length)
{
    zone->at[offset].length = length;
    zone->at[offset].owner = *stack;
    *stack = offset;
}

/* The last item that is bound for `offset` or before it; or the first, if there is none. */
static plan_item *item_bound_for(const permutation *work, uint32_t offset)
{
    plan_item *item = work->items;
    for (uint32_t count = work->count; count > 1; count -= count / 2) {
        item += item[count / 2].key <= offset ? count / 2 : 0;
    }
    return item;
}

/* Copies what belongs in [start, end) to `target`, and notes the space that this frees. */
static void pull(permutation *work, uint32_t start, uint32_t end, uint32_t target)
{
    const plan_item *stop = work->items + work->count;
    for (plan_item *item = item_bound_for(work, start); item != stop && item->key < end; item++) {
        const uint32_t first = (uint32_t)max64(start, item->key);
        const uint32_t length = (uint32_t)excess(min64(end, item->key + item->length), first);
        if (length == 0) {
            continue;
        }
        const uint32_t source = item->from + (first - item->key);
        copy_granules(work->zone, target + (first - start), source, length);
        if (first == item->key) {
            item->note = BEGUN;
        }
        if (source < work->staged_from) {
            push_vacancy(work->zone, &work->free_space, source, length);
        }
    }
}

static void follow_chains(permutation *work)
{
    while (work->free_space != NOWHERE) {
        const uint32_t start = work->free_space;
        const extent vacancy = work->zone->at[start];
        work->free_space = vacancy.owner;
        pull(work, start, (uint32_t)min64(start + vacancy.length, work->staged_from), start);
    }
}

/* Neighbouring cycles run side by side in a band, and every band's left edge passes through the
 * start of some item. Returns the width of the band at `start`, and marks the items that
 * it begins. */
static uint32_t survey_band(permutation *work, uint32_t start)
{
    uint32_t width = UINT32_MAX;
    uint32_t offset = start;
    do {
        plan_item *item = item_bound_for(work, offset);
        if (offset == item->key) {
            item->note = BEGUN;
        }
        width = (uint32_t)min64(width, min64(item->key + item->length, work->staged_from) - offset);
        offset = item->from + (offset - item->key);
    } while (offset != start);
    return width;
}

static void turn_strip(permutation *work, uint32_t start, uint32_t width, uint32_t scratch)
{
    copy_granules(work->zone, scratch, start, width);
    for (uint32_t offset = start;;) {
        const plan_item *item = item_bound_for(work, offset);
        const uint32_t source = item->from + (offset - item->key);
        copy_granules(work->zone, offset, source == start ? scratch : source, width);
        if (source == start) {
            return;
        }
        offset = source;
    }
}

static void turn_cycles(permutation *work, uint32_t scratch, uint32_t scratch_length)
{
    for (uint32_t i = 0; i < work->count; i++) {
        const plan_item *item = &work->items[i];
        if (item->note == BEGUN || item->from == item->key) {
            continue;
        }
        for (uint32_t left = survey_band(work, item->key); left != 0;) {
            const uint32_t width = (uint32_t)min64(left, scratch_length);
            left -= width;
            zone_touch(work->zone, scratch + width);
            turn_strip(work, item->key + left, width, scratch);
        }
    }
}

/* When contents are skipped, all that matters may fit in the gap at once. */
static bool permute_headers(zone *zone, const plan *plan)
{
    uint64_t end = zone->top + plan->count;
    for (uint32_t i = 0; i < plan->count; i++) {
        end += vital_length(zone, &zone->at[plan->items[i].from]);
    }
    if (end > zone->limit) {
        return false;
    }
    zone_touch(zone, (uint32_t)end);
    extent *parked = &zone->at[zone->top + plan->count];
    for (uint32_t i = 0; i < plan->count; i++) {
        const extent *header = &zone->at[plan->items[i].from];
        if (plan->items[i].from != plan->items[i].key) {
            zone->copy(parked, header, bytes_in(vital_length(zone, header)));
            parked += vital_length(zone, header);
        }
    }
    parked = &zone->at[zone->top + plan->count];
    for (uint32_t i = 0; i < plan->count; i++) {
        const plan_item *item = &plan->items[i];
        if (item->from != item->key) {
            zone->copy(&zone->at[item->key], parked, bytes_in(vital_length(zone, parked)));
            zone->copied_bytes += bytes_in(item->length);
            parked += vital_length(zone, parked);
        }
    }
    return true;
}

void permute(zone *zone, const plan *plan, vacancies free_space)
{
    if (plan->count == 0 || (zone->skips_contents && permute_headers(zone, plan))) {
        return;
    }
    uint32_t moving = 0;
    uint32_t stageable_from = plan->start; /* extents that stay are never touched */
    for (plan_item *item = plan->items; item != plan->items + plan->count; item++) {
        item->note = WAITING;
        if (item->from == item->key) {
            stageable_from = item->key + item->length;
        } else {
            moving += item->length;
        }
    }
    const uint32_t end = zone->top - plan->gain;
    const uint32_t scratch = zone->top + plan->count;
    const uint32_t strip = (uint32_t)min64((zone->limit - scratch + 1) / 2, STRIP_LENGTH);
    const uint64_t wanted = min64(excess(moving / FREE_SHARE, plan->gain), end - stageable_from);
    const uint64_t untouched =
        min64(moving / UNTOUCHED_SHARE, max64(STAGING_LENGTH, zone->top / STAGING_SHARE));
    const uint64_t allowed = max64(untouched, excess(zone->high_water, scratch));
    const uint32_t staged = (uint32_t)min64(min64(wanted, allowed), zone->limit - scratch - strip);
    zone_touch(zone, scratch + staged);

    permutation work = {zone, plan->items, plan->count, free_space, end - staged};
    pull(&work, work.staged_from, end, scratch);
    follow_chains(&work);
    turn_cycles(&work, scratch + staged, strip);
    copy_granules(zone, work.staged_from, scratch, staged);
}
