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

enum {
    QUEUE_PIECES = 16,
    /* Of each piece. The processor fetches the rest of a longer one by itself. */
    PREFETCH_LENGTH = 4 * KIB / GRANULE_BYTES,
    CACHE_LINE_LENGTH = 64 / GRANULE_BYTES
};

/* An item's note is the index of the item bound for its source, and this bit once the first granule
 * of its own destination has been filled. */
#define BEGUN (UINT32_C(1) << 31)

typedef struct piece {
    uint32_t to;
    uint32_t from;
    uint32_t length;
    uint32_t refilled; /* of its source, by the next piece; the rest becomes a vacancy */
} piece;

typedef struct permutation {
    zone *zone;
    plan_item *items;
    uint32_t count;
    vacancies free_space;
    uint32_t staged_from; /* destinations from here on are assembled in the gap */
    uint32_t first_queued;
    uint32_t queued;
    piece queue[QUEUE_PIECES];
} permutation;

void push_vacancy(zone *zone, vacancies *stack, uint32_t offset, uint32_t length)
{
    zone->at[offset].length = length;
    zone->at[offset].owner = *stack;
    *stack = offset;
}

/* ---- The queue: pieces are copied in order, each a while after its source was asked for ---- */

static inline void copy_oldest(permutation *work)
{
    const piece oldest = work->queue[work->first_queued++ % QUEUE_PIECES];
    work->queued--;
    copy_granules(work->zone, oldest.to, oldest.from, oldest.length);
    const uint32_t vacant = oldest.from + oldest.refilled;
    if (oldest.refilled != oldest.length && vacant < work->staged_from) {
        push_vacancy(work->zone, &work->free_space, vacant, oldest.length - oldest.refilled);
    }
}

static inline void enqueue(permutation *work, piece newest)
{
    const extent *source = &work->zone->at[newest.from];
    const uint32_t fetched = (uint32_t)min64(newest.length, PREFETCH_LENGTH);
    for (uint32_t i = 0; i < fetched; i += CACHE_LINE_LENGTH) {
        __builtin_prefetch(&source[i]);
    }
    __builtin_prefetch(&source[fetched - 1]);
    if (work->queued == QUEUE_PIECES) {
        copy_oldest(work);
    }
    work->queue[(work->first_queued + work->queued++) % QUEUE_PIECES] = newest;
}

/* ---- What belongs where ---- */

/* The last of `count` items that is bound for `offset` or before it; or the first, if none is. */
static plan_item *bound_for(plan_item *item, uint32_t count, uint32_t offset)
{
    for (; count > 1; count -= count / 2) {
        item += item[count / 2].key <= offset ? count / 2 : 0;
    }
    return item;
}

/* The item bound for `offset`, which is in the source of `leaver`. It is seldom far from the one in
 * the note, so the search gallops from there. */
static inline plan_item *heir_of(const permutation *work, const plan_item *leaver, uint32_t offset)
{
    const uint32_t first = leaver->note & ~BEGUN;
    const uint32_t left = work->count - first;
    uint32_t span = 1;
    while (span < left && work->items[first + span].key <= offset) {
        span *= 2;
    }
    return bound_for(&work->items[first + span / 2], (uint32_t)min64(span, left) - span / 2,
                     offset);
}

/* Returns the source of what belongs at `offset`, in the destination of `item`. */
static uint32_t begin_filling(plan_item *item, uint32_t offset)
{
    item->note |= offset == item->key ? BEGUN : 0;
    return item->from + (offset - item->key);
}

/* How much of an item's destination lies from `offset` on, and is filled in place. */
static uint32_t rest_of_place(const permutation *work, const plan_item *item, uint32_t offset)
{
    return (uint32_t)excess(min64(item->key + item->length, work->staged_from), offset);
}

/* ---- Chains ---- */

/* Copies what belongs at `offset` to `to`, then what belongs where that came from, and so on. Where
 * a piece uncovers the places of several items, the chain goes on with the first. */
static void follow_chain(permutation *work, plan_item *item, uint32_t offset, uint32_t length,
                         uint32_t to)
{
    while (length != 0) {
        const uint32_t from = begin_filling(item, offset);
        item = heir_of(work, item, from);
        const uint32_t refilled = (uint32_t)min64(length, rest_of_place(work, item, from));
        enqueue(work, (piece){to, from, length, refilled});
        to = offset = from;
        length = refilled;
    }
}

/* Starts a chain for each item that belongs in [start, end), which is assembled at `to`. */
static void fill(permutation *work, uint32_t start, uint32_t end, uint32_t to)
{
    plan_item *item = bound_for(work->items, work->count, start);
    for (uint32_t offset = start; offset < end; item++) {
        const uint32_t stop = (uint32_t)min64(end, item->key + item->length);
        follow_chain(work, item, offset, stop - offset, to + (offset - start));
        offset = stop;
    }
}

static void fill_vacancies(permutation *work)
{
    while (work->free_space != NOWHERE || work->queued != 0) {
        const uint32_t start = work->free_space;
        if (start == NOWHERE) {
            copy_oldest(work);
            continue;
        }
        const extent vacancy = work->zone->at[start];
        work->free_space = vacancy.owner;
        fill(work, start, (uint32_t)min64(start + vacancy.length, work->staged_from), start);
    }
}

/* ---- Cycles ---- */

/* Neighbouring cycles run side by side in a band, and every band's left edge passes through the
 * start of some item. Returns the width of the band that `item` begins, and marks the others. */
static uint32_t survey_band(const permutation *work, plan_item *item)
{
    const uint32_t start = item->key;
    uint32_t width = UINT32_MAX;
    uint32_t offset = start;
    do {
        width = (uint32_t)min64(width, rest_of_place(work, item, offset));
        offset = begin_filling(item, offset);
        item = heir_of(work, item, offset);
    } while (offset != start);
    return width;
}

static void turn_strip(permutation *work, plan_item *item, uint32_t start, uint32_t width,
                       uint32_t scratch)
{
    enqueue(work, (piece){scratch, start, width, width});
    uint32_t to = start;
    for (uint32_t from = 0; (from = begin_filling(item, to)) != start; to = from) {
        enqueue(work, (piece){to, from, width, width});
        item = heir_of(work, item, from);
    }
    enqueue(work, (piece){to, scratch, width, width});
}

static void turn_cycles(permutation *work, uint32_t scratch, uint32_t scratch_length)
{
    for (plan_item *item = work->items; item != work->items + work->count; item++) {
        if ((item->note & BEGUN) != 0 || item->from == item->key) {
            continue;
        }
        for (uint32_t left = survey_band(work, item); left != 0;) {
            const uint32_t width = (uint32_t)min64(left, scratch_length);
            left -= width;
            zone_touch(work->zone, scratch + width);
            turn_strip(work, item, item->key + left, width, scratch);
        }
    }
    while (work->queued != 0) {
        copy_oldest(work);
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

/* To within a few percent. */
static uint64_t geometric_mean(uint32_t a, uint32_t b)
{
    const uint64_t square = (uint64_t)a * b;
    const unsigned shift = (floor_log2(square | 1) + 1) / 2;
    return ((square >> shift) + ((uint64_t)1 << shift)) / 2;
}

/* How much of the far end to assemble in the gap, from `scratch` on. */
static uint32_t length_to_stage(const zone *zone, const plan *plan, uint32_t scratch)
{
    uint32_t moving = 0;
    uint32_t stageable_from = plan->start; /* extents that stay are never touched */
    for (const plan_item *item = plan->items; item != plan->items + plan->count; item++) {
        if (item->from == item->key) {
            stageable_from = item->key + item->length;
        } else {
            moving += item->length;
        }
    }
    const uint64_t wanted =
        min64(excess(moving / FREE_SHARE, plan->gain), zone->top - plan->gain - stageable_from);
    /* There are about count * moving / free pieces, and faults in proportion to the free space.
     * The two costs meet at about the geometric mean. */
    const uint64_t worth_faults = excess(geometric_mean(plan->count, moving), plan->gain);
    const uint64_t most_faulted =
        min64(moving / UNTOUCHED_SHARE, max64(STAGING_LENGTH, zone->top / STAGING_SHARE));
    const uint64_t resident = excess(zone->high_water, scratch);
    return (uint32_t)min64(wanted, max64(resident, min64(worth_faults, most_faulted)));
}

void permute(zone *zone, const plan *plan, vacancies free_space)
{
    if (plan->count == 0 || (zone->skips_contents && permute_headers(zone, plan))) {
        return;
    }
    for (plan_item *item = plan->items; item != plan->items + plan->count; item++) {
        item->note = (uint32_t)(bound_for(plan->items, plan->count, item->from) - plan->items);
    }
    const uint32_t end = zone->top - plan->gain;
    const uint32_t scratch = zone->top + plan->count;
    const uint32_t strip = (uint32_t)min64((zone->limit - scratch + 1) / 2, STRIP_LENGTH);
    const uint32_t staged =
        (uint32_t)min64(length_to_stage(zone, plan, scratch), zone->limit - scratch - strip);
    zone_touch(zone, scratch + staged);

    permutation work = {.zone = zone,
                        .items = plan->items,
                        .count = plan->count,
                        .free_space = free_space,
                        .staged_from = end - staged};
    fill(&work, work.staged_from, end, scratch);
    fill_vacancies(&work);
    turn_cycles(&work, scratch + staged, strip);
    copy_granules(zone, work.staged_from, scratch, staged);
}
