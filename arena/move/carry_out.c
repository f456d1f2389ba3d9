/* The moves that take many extents at once, through the in-place permutation. */
#include "arena/move/mover.h"
#include "arena/move/permute.h"

/* For an extent that has been copied as it was. */
static void report_arrival(zone *zone, uint32_t from, uint32_t to)
{
    const extent *header = &zone->at[to];
    if (header->kind > EXTENT_BLOCK) {
        mover_copy_aligned(zone, to, header->kind, to + zone_lead_at(zone, from, header->kind),
                           block_size(header));
    }
    zone->hooks->arrived(zone, from, to);
}

/* ---- Plans ---- */

/* Hands the holes in [start, end) to `free_space`. What the last one has beyond `end` stays. */
static void open_site(zone *zone, uint32_t start, uint32_t end, vacancies *free_space)
{
    for (uint32_t offset = start; offset < end;) {
        const uint32_t next = zone_next(zone, offset);
        if (zone_is_hole(zone, offset)) {
            zone_unlist_hole(zone, offset);
            if (next > end) {
                zone_make_hole(zone, end, next - end, 0);
            }
            push_vacancy(zone, free_space, offset, (uint32_t)min64(next, end) - offset);
        }
        offset = next;
    }
}

/* A site is a run of adjoining destinations outside the plan's window. Notes, for the first item of
 * each, the length of the extent before the site. */
static void open_sites(zone *zone, const plan *plan, vacancies *free_space)
{
    plan_item *items = plan->items;
    for (uint32_t i = 0; i < plan->count;) {
        const uint32_t start = items[i].key;
        if (!plan_is_outside(plan, start)) {
            i++;
            continue;
        }
        uint32_t end = start;
        items[i].note = zone->at[start].before;
        for (; i < plan->count && items[i].key == end && plan_is_outside(plan, end); i++) {
            end += items[i].length;
        }
        if (plan->region->cursor - start - 1 < end - start) {
            plan->region->cursor = end;
        }
        open_site(zone, start, end, free_space);
    }
}

static void report_arrivals(zone *zone, const plan *plan, bool of_table)
{
    for (const plan_item *item = plan->items; item != plan->items + plan->count; item++) {
        if (item->from != item->key && (zone->at[item->key].kind == EXTENT_TABLE) == of_table) {
            report_arrival(zone, item->from, item->key);
        }
    }
}

void mover_carry_out(zone *zone, const plan *plan)
{
    if (plan->start == plan->end) {
        return;
    }
    ASSUME(zone->freezes == 0);
    const bool sweeps = plan->region->cursor - plan->start <= plan->end - plan->start;
    const uint32_t before_window = zone->at[plan->start].before;
    const uint32_t freed = plan->end - plan->gain;
    vacancies free_space = NOWHERE;
    uint32_t followed = zone->followed;
    bool moves_table = false;
    open_sites(zone, plan, &free_space);
    open_site(zone, plan->start, plan->end, &free_space);

    for (const plan_item *item = plan->items; item != plan->items + plan->count; item++) {
        zone->at[item->from].before = item->key == plan->start ? before_window : item->note;
        followed = item->from == zone->followed ? item->key : followed;
        if (item->from != item->key) {
            zone->hooks->leaving(zone, item->from);
            moves_table |= zone->at[item->from].kind == EXTENT_TABLE;
        }
    }
    permute(zone, plan, free_space);

    zone->followed = followed;
    if (freed == plan->start) {
        zone->at[freed].before = before_window;
    }
    for (const plan_item *item = plan->items; item != plan->items + plan->count; item++) {
        zone_set_before(zone, item->key + item->length, item->length);
    }
    plan->region->cursor = sweeps ? freed : plan->region->cursor;
    if (plan->gain != 0) {
        zone_make_free(zone, freed, plan->gain, zone->at[freed].before);
    }
    /* The host needs its table in order to record the other moves. */
    if (moves_table) {
        report_arrivals(zone, plan, true);
    }
    report_arrivals(zone, plan, false);
}

/* ---- Rotating ---- */

/* Calls a hook for the extents of one kind or the other in a run that has moved from `from`. */
static void report_run(zone *zone, uint32_t start, uint32_t end, uint32_t from, bool of_table)
{
    for (uint32_t offset = start; offset < end; offset = zone_next(zone, offset)) {
        if (!zone_is_hole(zone, offset) && (zone->at[offset].kind == EXTENT_TABLE) == of_table) {
            report_arrival(zone, from + (offset - start), offset);
        }
    }
}

/* To the permutation, the whole run is one item, holes and all. */
static void exchange_runs(zone *zone, uint32_t start, uint32_t middle, uint32_t end)
{
    plan plan = {
        .items = (plan_item *)&zone->at[zone->top], .count = 2, .start = start, .end = end};
    const bool skips_contents = zone->skips_contents;
    zone_touch(zone, zone->top + plan.count);
    plan.items[0] = (plan_item){.from = middle, .length = end - middle, .key = start};
    plan.items[1] =
        (plan_item){.from = start, .length = middle - start, .key = start + end - middle};
    zone->skips_contents = false;
    permute(zone, &plan, NOWHERE);
    zone->skips_contents = skips_contents;
}

static bool may_rotate(zone *zone, uint32_t start, uint32_t end)
{
    return !zone_has_pin(zone, start, end) && zone_commit_gap(zone, LEAST_SCRATCH) == LEAST_SCRATCH;
}

/* Takes the holes and the extents of a run out of the books. */
static void lift_run(zone *zone, uint32_t start, uint32_t end)
{
    for (uint32_t offset = start; offset < end; offset = zone_next(zone, offset)) {
        if (zone_is_hole(zone, offset)) {
            zone_unlist_hole(zone, offset);
        } else {
            zone->hooks->leaving(zone, offset);
        }
    }
}

static void list_holes(zone *zone, uint32_t start, uint32_t end)
{
    for (uint32_t offset = start; offset < end; offset = zone_next(zone, offset)) {
        if (zone_is_hole(zone, offset)) {
            zone_make_hole(zone, offset, zone->at[offset].length, zone->at[offset].before);
        }
    }
}

bool mover_rotate(zone *zone, uint32_t offset, region *region)
{
    const uint32_t start = region_end(zone, region);
    const uint32_t end = zone_next(zone, offset);
    const uint32_t length = end - offset;
    ASSUME(zone->freezes == 0 && start < offset && zone_region_at(zone, offset) == zone->regions);
    if (!may_rotate(zone, start, end)) {
        return false;
    }
    zone_unbundle(zone, offset);
    const uint32_t run_end = zone_back_over_hole(zone, offset);
    const uint32_t before = zone->at[start].before;
    const uint32_t last_length = run_end == start ? length : zone->at[run_end].before;
    lift_run(zone, start, end);
    exchange_runs(zone, start, offset, end);

    zone->followed = zone->followed == offset                  ? start
                     : zone->followed - start < offset - start ? zone->followed + length
                                                               : zone->followed;
    zone->regions[0].slack -= slack_of(&zone->at[start]);
    region->slack += slack_of(&zone->at[start]);
    for (struct region *later = zone->regions; later != region; later++) {
        later->start += length;
        later->cursor = later->start;
    }
    zone->at[start].before = before;
    zone->at[start + length].before = length;
    list_holes(zone, start + length, run_end + length);
    zone_make_free(zone, run_end + length, offset - run_end, last_length);
    report_run(zone, start + length, run_end + length, start, true);
    report_run(zone, start + length, run_end + length, start, false);
    report_arrival(zone, offset, start);
    return true;
}

uint32_t mover_rotate_out(zone *zone, uint32_t offset)
{
    region *region = zone_region_at(zone, offset);
    const uint32_t end = region_end(zone, region);
    const uint32_t next = zone_next(zone, offset);
    const uint32_t length = next - offset;
    const uint32_t to = end - length;
    ASSUME(zone->freezes == 0 && region != zone->regions && slack_of(&zone->at[offset]) == 0);
    if (!may_rotate(zone, offset, end)) {
        return NOWHERE;
    }
    zone_unbundle(zone, offset);
    /* The holes on the extent's two sides become one, from `hole` to `run`. */
    const uint32_t hole = zone_back_over_hole(zone, offset);
    const uint32_t run = offset + (next == end ? 0 : zone_hole_length(zone, next));
    const uint32_t before = zone->at[hole].before;
    const uint32_t last_length = end - zone_previous(zone, end);
    lift_run(zone, hole, end);
    if (next != end) {
        exchange_runs(zone, offset, next, end);
    }

    zone->followed = zone->followed == offset             ? to
                     : zone->followed - next < end - next ? zone->followed - length
                                                          : zone->followed;
    region->cursor -= region->cursor > offset ? length : 0;
    region[-1].start = to;
    zone->at[to].before = last_length;
    zone_set_before(zone, end, length);
    list_holes(zone, run, to);
    zone_make_hole(zone, hole, run - hole, before);
    report_run(zone, run, to, run + length, true);
    report_run(zone, run, to, run + length, false);
    report_arrival(zone, offset, to);
    return to;
}
