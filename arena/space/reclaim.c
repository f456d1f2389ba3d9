#include "arena/space/reclaim.h"

#include "arena/move/sweep.h"

uint32_t reclaim_pages(arena *arena, uint32_t goal)
{
    page_tier *pages = &arena->pages;
    uint32_t emptied = 0;
    for (uint32_t i = pages->class_count; i != 0 && pages->surplus != 0; i--) {
        while (pages->classes[i].free_slots >= pages->classes[i].slots && emptied < goal) {
            const uint32_t victim = pages_choose_victim(pages, i);
            if (victim == NOWHERE) {
                break;
            }
            expect_page_to_move(arena, victim);
            pages_evacuate(pages, victim, arena->host->moved, arena);
            release_extent(arena, victim);
            emptied += pages->classes[i].length;
        }
    }
    return emptied;
}

/* Free slots are left alone while they are a small part of the goal, since they are what keeps most
 * small allocations from needing a page. */
static bool should_evacuate(const arena *arena, uint32_t goal, uint32_t due)
{
    return arena->pages.surplus >= goal / 4 || arena->zone.regions[0].hole_granules < due;
}

void reclaim_top(arena *arena, uint32_t goal)
{
    zone *zone = &arena->zone;
    region *region = zone->regions;
    ASSUME(zone->freezes == 0 && goal <= zone->top);
    const uint32_t target = zone->top - goal;
    arena->pin_met = NOWHERE;
    if (should_evacuate(arena, goal, goal)) {
        reclaim_pages(arena, UINT32_MAX);
    }
    if (region_slack(region) != 0 && region->hole_granules < excess(zone->top, target)) {
        region->urgent = false;
        sweep_trim(zone, region, NO_BUDGET);
        ASSUME(region_slack(region) == 0); /* the host has told of all reuse */
    }
    goal = (uint32_t)min64(excess(zone->top, target), region->hole_granules);
    if (goal == 0) {
        return;
    }
    /* The pin that stops a settle is the one most worth waiting for. */
    const uint32_t pin_in_page = arena->pin_met;
    arena->pin_met = NOWHERE;
    policy_of(arena)->lower_top(&arena->policy_state, zone, region, goal);
    arena->pin_met = arena->pin_met == NOWHERE ? pin_in_page : arena->pin_met;
}

uint32_t reclaim_step(arena *arena, region *region, uint32_t goal, uint32_t due, uint32_t budget)
{
    zone *zone = &arena->zone;
    ASSUME(zone->freezes == 0 && due <= goal);
    const uint32_t end = region_end(zone, region);
    due = (uint32_t)min64(due, budget / STEP_GOAL_SHARE + 1);
    uint32_t work = 0;
    if (region == zone->regions && should_evacuate(arena, goal, due)) {
        work = reclaim_pages(arena, due);
    }
    /* Slack saves its block from moving, so it goes only when it is most of what there is. */
    if (!region->urgent && region_slack(region) > region->hole_granules &&
        region->hole_granules < goal / 2) {
        sweep_trim(zone, region, budget / 2);
        work += budget / 2;
    }
    due = (uint32_t)min64(excess(due, end - region_end(zone, region)), region->hole_granules);
    if (due != 0 && work < budget && !(region->urgent && sweep_is_done(zone, region))) {
        work += policy_of(arena)->step(&arena->policy_state, zone, region, due, budget - work);
    }
    return work;
}

uint32_t reclaim_holes_past_pins(arena *arena, uint32_t start)
{
    zone *zone = &arena->zone;
    arena->pin_met = NOWHERE;
    if (!arena->host->prepare_to_move(arena)) {
        return NOWHERE;
    }
    uint32_t found = 0;
    for (uint32_t offset = zone->top; offset > start;) {
        offset = zone_previous(zone, offset);
        if (zone_is_hole(zone, offset)) {
            found += offset < zone->regions[0].start ? 0 : zone->at[offset].length;
        } else if (zone_is_pinned(zone, offset)) {
            return found;
        }
    }
    return NOWHERE;
}
