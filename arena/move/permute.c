#include "arena/move/permute.h"

#include "arena/move/overlaps.h"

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
    /* A plan of more items than this is too long to stay in the cache. */
    CACHED_ITEMS = 512 * KIB / sizeof(plan_item),
    MOST_CHAINS = 8,
    QUEUED_PIECES = 16,
    /* Of each piece. The processor fetches the rest of a longer one by itself. */
    PREFETCH_LENGTH = 4 * KIB / GRANULE_BYTES,
    CACHE_LINE_LENGTH = 64 / GRANULE_BYTES
};

/* An item's heirs are those that are bound for its source. Its note is the index of the first, and
 * this bit once the first granule of its own destination has been taken care of. */
#define BEGUN (UINT32_C(1) << 31)
#define FIRST_HEIR (OVERLAPS - 1)

/* Lies in the first granule of the space that it describes. */
typedef struct __attribute__((may_alias)) vacancy {
    uint32_t length;
    vacancies rest;
    uint32_t heir; /* the index of the item that is bound for its start; NOWHERE if not known */
} vacancy;

/* Free space, or space that will be when the queue has been copied. It lies within the destination
 * of one item, and if that is staged, it has no length. */
typedef struct place {
    uint32_t start;
    uint32_t length;
    uint32_t heir;
} place;

typedef struct piece {
    uint32_t to;
    uint32_t length;
    place source; /* as much of it as the next piece fills; the rest becomes a vacancy */
} piece;

typedef struct permutation {
    zone *zone;
    plan_item *items;
    uint32_t count;
    vacancies free_space;
    uint32_t staged_from; /* the window's destinations from here on are assembled in the gap */
    uint32_t window_end;
    uint32_t first_queued;
    uint32_t queued;
    piece queue[QUEUED_PIECES];
} permutation;

static void push(zone *zone, vacancies *stack, uint32_t offset, uint32_t length, uint32_t heir)
{
    *(vacancy *)&zone->at[offset] = (vacancy){length, *stack, heir};
    *stack = offset;
}

void push_vacancy(zone *zone, vacancies *stack, uint32_t offset, uint32_t length)
{
    push(zone, stack, offset, length, NOWHERE);
}

/* Whether some free space is to be filled by chains. */
static inline bool is_wanted(const permutation *work, uint32_t offset)
{
    return offset < work->staged_from || offset >= work->window_end;
}

/* Of `length` that is free from the start of `first`, leaves the rest for other chains. */
static inline void leave_rest(permutation *work, place first, uint32_t length)
{
    const uint32_t rest = first.start + first.length;
    if (first.length != length && is_wanted(work, rest)) {
        push(work->zone, &work->free_space, rest, length - first.length, first.heir + 1);
    }
}

/* ---- The queue: pieces are copied in order, each a while after its source was prefetched ---- */

static inline void copy_oldest(permutation *work)
{
    const piece oldest = work->queue[work->first_queued++ % QUEUED_PIECES];
    const place source = oldest.source;
    work->queued--;
    zone_copy(work->zone, oldest.to, source.start, oldest.length);
    leave_rest(work, source, oldest.length);
}

static inline void enqueue(permutation *work, piece newest)
{
    const extent *source = &work->zone->at[newest.source.start];
    const uint32_t length = (uint32_t)min64(newest.length, PREFETCH_LENGTH);
    for (uint32_t i = 0; i < length; i += CACHE_LINE_LENGTH) {
        __builtin_prefetch(&source[i]);
    }
    __builtin_prefetch(&source[length - 1]);
    if (work->queued == QUEUED_PIECES) {
        copy_oldest(work);
    }
    work->queue[(work->first_queued + work->queued++) % QUEUED_PIECES] = newest;
}

/* ---- What belongs where ---- */

/* Of `count` items from `first` on, the last that is bound for `offset` or before it; or `first`,
 * if none is. */
static uint32_t bound_for(const plan_item *items, uint32_t first, uint32_t count, uint32_t offset)
{
    for (; count > 1; count -= count / 2) {
        first += items[first + count / 2].key <= offset ? count / 2 : 0;
    }
    return first;
}

/* The item that is bound for `offset`, in the source of one whose first heir is `first`. It is
 * seldom far from that, so the search gallops. */
static inline uint32_t heir_at(const permutation *work, uint32_t first, uint32_t offset)
{
    const uint32_t left = work->count - first;
    uint32_t span = 1;
    while (span < left && work->items[first + span].key <= offset) {
        span *= 2;
    }
    return bound_for(work->items, first + span / 2, (uint32_t)min64(span, left) - span / 2, offset);
}

/* As much of some space as belongs to `heir`, which is bound for its start. */
static inline place place_of(const permutation *work, uint32_t heir, uint32_t start,
                             uint32_t length)
{
    const plan_item *item = &work->items[heir];
    const uint32_t bound = start < work->window_end ? work->staged_from : NOWHERE;
    const uint64_t end = min64(item->key + item->length, bound);
    return (place){start, (uint32_t)min64(length, excess(end, start)), heir};
}

/* The piece that fills a place, which counts as filled from now on. */
static inline piece piece_for(const permutation *work, place target)
{
    plan_item *item = &work->items[target.heir];
    item->note |= target.start == item->key ? BEGUN : 0;
    const uint32_t from = item->from + (target.start - item->key);
    const uint32_t heir = heir_at(work, item->note & FIRST_HEIR, from);
    return (piece){target.start, target.length, place_of(work, heir, from, target.length)};
}

/* ---- Chains ---- */

/* Takes the first place of the latest vacancy. */
static place start_chain(permutation *work)
{
    const uint32_t start = work->free_space;
    const vacancy found = *(const vacancy *)&work->zone->at[start];
    work->free_space = found.rest;
    const uint32_t heir =
        found.heir != NOWHERE ? found.heir : bound_for(work->items, 0, work->count, start);
    const place first = place_of(work, heir, start, found.length);
    leave_rest(work, first, found.length);
    return first;
}

static inline place advance(permutation *work, place target)
{
    const piece next = piece_for(work, target);
    enqueue(work, next);
    return next.source;
}

/* One chain at a time, so that each piece goes where the last one came from, which is cached. */
static void follow_chain(permutation *work)
{
    for (place target = start_chain(work); target.length != 0;) {
        target = advance(work, target);
    }
}

/* In a long plan it is the search that waits for memory, so several chains take turns. */
static void follow_chains_in_turn(permutation *work)
{
    place chains[MOST_CHAINS] = {{0}};
    for (uint32_t i = 0, exhausted = 0; exhausted < MOST_CHAINS; i = (i + 1) % MOST_CHAINS) {
        if (chains[i].length != 0) {
            chains[i] = advance(work, chains[i]);
        } else if (work->free_space != NOWHERE) {
            chains[i] = start_chain(work);
        } else {
            exhausted++;
            continue;
        }
        exhausted = 0;
        __builtin_prefetch(&work->items[work->items[chains[i].heir].note & FIRST_HEIR]);
    }
}

static void follow_chains(permutation *work)
{
    while (work->free_space != NOWHERE || work->queued != 0) {
        if (work->free_space == NOWHERE) {
            copy_oldest(work);
        } else if (work->count <= CACHED_ITEMS) {
            follow_chain(work);
        } else {
            follow_chains_in_turn(work);
        }
    }
}

/* ---- Cycles ---- */

/* Neighbouring cycles run side by side in a band, and every band's left edge passes through the
 * start of some item. Returns the width of the band that the item at `index` begins, and marks the
 * other items that begin it. */
static uint32_t survey_band(const permutation *work, uint32_t index)
{
    const uint32_t start = work->items[index].key;
    place edge = place_of(work, index, start, UINT32_MAX);
    do {
        edge = piece_for(work, edge).source;
    } while (edge.start != start);
    return edge.length;
}

static void turn_strip(permutation *work, place first, uint32_t scratch)
{
    enqueue(work, (piece){scratch, first.length, first});
    piece next = piece_for(work, first);
    for (; next.source.start != first.start; next = piece_for(work, next.source)) {
        enqueue(work, next);
    }
    next.source.start = scratch;
    enqueue(work, next);
}

static void turn_cycles(permutation *work, uint32_t scratch, uint32_t scratch_length)
{
    for (uint32_t i = 0; i < work->count; i++) {
        const plan_item *item = &work->items[i];
        if ((item->note & BEGUN) != 0 || item->from == item->key) {
            continue;
        }
        for (uint32_t left = survey_band(work, i); left != 0;) {
            const uint32_t width = (uint32_t)min64(left, scratch_length);
            left -= width;
            zone_touch(work->zone, scratch + width);
            turn_strip(work, (place){item->key + left, width, i}, scratch);
        }
    }
    while (work->queued != 0) {
        copy_oldest(work);
    }
}

/* ---- Staging ---- */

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
        if (item->from != item->key) {
            moving += item->length;
        } else if (!plan_is_outside(plan, item->key)) {
            stageable_from = item->key + item->length;
        }
    }
    const uint64_t wanted =
        min64(excess(moving / FREE_SHARE, plan->gain), plan->end - plan->gain - stageable_from);
    /* There are about count * moving / free pieces, and faults in proportion to the free space.
     * The two costs meet at about the geometric mean. */
    const uint64_t worth_faults = excess(geometric_mean(plan->count, moving), plan->gain);
    const uint64_t most_faulted =
        min64(moving / UNTOUCHED_SHARE, max64(STAGING_LENGTH, zone->top / STAGING_SHARE));
    const uint64_t resident = excess(zone->high_water, scratch);
    return (uint32_t)min64(wanted, max64(resident, min64(worth_faults, most_faulted)));
}

/* Assembles the far end of the destination, up to `end`, at `scratch`. */
static void stage(permutation *work, uint32_t end, uint32_t scratch)
{
    uint32_t heir = bound_for(work->items, 0, work->count, work->staged_from);
    for (uint32_t offset = work->staged_from; offset != end; heir++) {
        const uint32_t stop = work->items[heir].key + work->items[heir].length;
        const piece next = piece_for(work, (place){offset, stop - offset, heir});
        zone_copy(work->zone, scratch + (offset - work->staged_from), next.source.start,
                  next.length);
        push(work->zone, &work->free_space, next.source.start, next.length, next.source.heir);
        offset = stop;
    }
}

/* ---- The whole ---- */

/* When contents are skipped, all that matters may fit in the gap at once. */
static bool permute_headers(zone *zone, const plan *plan)
{
    uint64_t end = zone->top + plan->count;
    for (uint32_t i = 0; i < plan->count; i++) {
        end += vital_length(zone, &zone->at[plan->items[i].from]);
    }
    if (end - zone->top > zone_commit_gap(zone, end - zone->top)) {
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
    const uint32_t end = plan->end - plan->gain;
    const uint32_t scratch = zone->top + plan->count;
    const uint64_t to_stage = length_to_stage(zone, plan, scratch);
    const uint32_t room =
        zone_commit_gap(zone, plan->count + to_stage + 2 * STRIP_LENGTH) - plan->count;
    const uint32_t strip = (uint32_t)min64((room + 1) / 2, STRIP_LENGTH);
    const uint32_t most_staged = (uint32_t)min64(to_stage, room - strip);
    const uint32_t staged = end - overlaps_cut(plan, end - most_staged, strip);
    zone_touch(zone, scratch + staged);
    for (plan_item *item = plan->items; item != plan->items + plan->count; item++) {
        item->note |= bound_for(plan->items, 0, plan->count, item->from);
    }

    permutation work = {.zone = zone,
                        .items = plan->items,
                        .count = plan->count,
                        .free_space = free_space,
                        .staged_from = end - staged,
                        .window_end = plan->end};
    stage(&work, end, scratch);
    follow_chains(&work);
    turn_cycles(&work, scratch + staged, strip);
    zone_copy(zone, work.staged_from, scratch, staged);
    overlaps_turn(zone, plan, scratch);
}
