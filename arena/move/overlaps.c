#include "arena/move/overlaps.h"

/* The end is copied three times, so it must be no more than this share of the extent. */
enum { END_SHARE = 16 };

static uint32_t distance_of(const plan_item *item)
{
    return item->from > item->key ? item->from - item->key : item->key - item->from;
}

/* Trades an item's length for the distance that it moves. Doing so twice changes nothing. */
static void transpose(plan_item *item)
{
    const uint32_t distance = distance_of(item);
    if (item->from > item->key) {
        item->from = item->key + item->length;
    } else {
        item->key = item->from + item->length;
    }
    item->length = distance;
}

uint32_t overlaps_cut(const plan *plan, uint32_t end, uint32_t farthest)
{
    uint32_t reach = end;
    for (plan_item *item = plan->items; item != plan->items + plan->count; item++) {
        const bool overlaps = item->from != item->key && item->key < end &&
                              distance_of(item) <= min64(farthest, item->length / END_SHARE);
        item->note = overlaps ? OVERLAPS : 0;
        if (overlaps) {
            reach = (uint32_t)max64(reach, item->key + item->length);
            transpose(item);
        }
    }
    return reach;
}

void overlaps_turn(zone *zone, const plan *plan, uint32_t scratch)
{
    for (plan_item *item = plan->items; item != plan->items + plan->count; item++) {
        if ((item->note & OVERLAPS) == 0) {
            continue;
        }
        const uint32_t distance = item->length;
        zone_touch(zone, scratch + distance);
        zone_copy(zone, scratch, item->key, distance);
        transpose(item);
        const uint32_t rest = item->length - distance;
        if (item->from > item->key) {
            zone_copy(zone, item->key, item->from, rest);
            zone_copy(zone, item->key + rest, scratch, distance);
        } else {
            zone_copy(zone, item->key + distance, item->key, rest);
            zone_copy(zone, item->key, scratch, distance);
        }
    }
}
