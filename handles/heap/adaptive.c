#include "handles/heap/adaptive.h"

enum {
    /* The margin is at most this share of the charge, and the base. */
    MARGIN_SHARE = 8,
    /* With the table's unused entries, which are not charged, it comes to 4 MiB. */
    MARGIN_BASE = (4 * MIB - 256 * KIB) / GRANULE_BYTES,

    /* So much fuel lasts a thousand calls or more. Room is let go only on the slow path, so the
     * heap asks for more visits while it has some to let go. */
    USUAL_FUEL = MIB,
    HURRIED_FUEL = 4 * KIB,
    /* An era is long enough to allocate the room so many times, and so holds any swing whole. */
    ERA_ROOMS = 4,
    /* Closing holes costs a few times their size in copies, and a page fault when it is undone. */
    HALVING_ROOMS = 64,
    MOST_PATIENCE = 6,
    LEAST_TIMED_BYTES = MIB
};

static uint32_t narrow(uint64_t granules)
{
    return (uint32_t)min64(granules, UINT32_MAX);
}

/* It is never more than the real charge, but for the table's unused entries. */
static uint32_t charge_now(const caches *caches)
{
    const store *store = caches->store;
    const uint64_t table_granules = store->table.length * (uint64_t)sizeof(entry) / GRANULE_BYTES;
    const int64_t uncharged =
        caches_claimed(caches) + (int64_t)(store->shrunk.bytes / GRANULE_BYTES);
    const int64_t charge = (int64_t)(arena_charged(&store->arena) + table_granules) - uncharged;
    return charge < 0 ? 0 : (uint32_t)charge;
}

static uint64_t margin_for(uint32_t charge)
{
    return charge / MARGIN_SHARE + MARGIN_BASE;
}

/* Each of several threads needs cached blocks of every size. They may have more of what lies under
 * the ceiling, which does not rise for them. */
static uint64_t most_margin(const caches *caches, uint32_t charge)
{
    return margin_for(charge) + (caches_users(caches) > 1 ? margin_for(charge) / 2 : 0);
}

static uint32_t recent_swing(const adaptive *adaptive)
{
    return (uint32_t)max64(adaptive->swing, adaptive->last_eras_swing);
}

/* ---- Learning ---- */

static void follow_charge(adaptive *adaptive, uint32_t charge)
{
    const uint64_t come_back = excess(min64(charge, adaptive->high_charge), adaptive->low_charge);
    adaptive->swing = (uint32_t)max64(adaptive->swing, come_back);
    if (charge >= adaptive->high_charge) {
        adaptive->high_charge = adaptive->low_charge = charge;
    }
    adaptive->low_charge = (uint32_t)min64(adaptive->low_charge, charge);
    adaptive->greatest_charge = (uint32_t)max64(adaptive->greatest_charge, charge);
}

static void count_undone_work(adaptive *adaptive, caches *caches)
{
    const uint32_t top = arena_top(&caches->store->arena);
    const uint32_t regrown =
        (uint32_t)min64(excess(top, adaptive->highest_top), adaptive->reclaimed);
    uint64_t undone = regrown;
    if (caches_have_bins(caches)) {
        /* An eviction is undone if such blocks are being allocated too. */
        extent_bins *bins = bins_of(caches->current);
        undone += min64(bins->crowded_out, caches->current->unburnt_bytes / GRANULE_BYTES);
        bins->crowded_out = 0;
    }
    adaptive->highest_top = (uint32_t)max64(adaptive->highest_top, top);
    adaptive->reclaimed -= regrown;
    adaptive->room = narrow(adaptive->room + undone);
    if (undone != 0 && adaptive->just_halved) {
        adaptive->just_halved = false;
        adaptive->patience += adaptive->patience < MOST_PATIENCE;
    }
}

/* ---- Letting go ---- */

/* Time is counted as the fuel is given. */
static void let_time_pass(adaptive *adaptive, caches *caches)
{
    cache *cache = caches->current;
    const int32_t fuel = adaptive->allowed > adaptive->room ? HURRIED_FUEL : USUAL_FUEL;
    const int64_t given = (int64_t)fuel - cache->fuel;
    cache->fuel = fuel;
    adaptive->margin_age += given;
    adaptive->era_age += given + (int64_t)cache->unburnt_bytes;
    cache->unburnt_bytes = 0;
}

static int64_t time_for(uint32_t granules)
{
    return (int64_t)max64((uint64_t)granules * GRANULE_BYTES, LEAST_TIMED_BYTES);
}

static void end_era_if_due(adaptive *adaptive, uint32_t charge)
{
    const uint32_t at_stake = (uint32_t)max64(adaptive->room, adaptive->reclaimed);
    if (adaptive->era_age >= ERA_ROOMS * time_for(at_stake)) {
        adaptive->era_age = 0;
        adaptive->last_eras_swing = adaptive->swing;
        adaptive->swing = 0;
        adaptive->high_charge = adaptive->low_charge = charge;
        adaptive->reclaimed /= 2;
    }
}

static void halve_margin_if_due(adaptive *adaptive)
{
    const uint32_t margin = (uint32_t)excess(adaptive->room, recent_swing(adaptive));
    if (adaptive->margin_age >= HALVING_ROOMS * time_for(margin) << adaptive->patience) {
        adaptive->margin_age = 0;
        adaptive->patience -= adaptive->just_halved && adaptive->patience != 0;
        adaptive->just_halved = true;
        adaptive->room -= margin - margin / 2;
    }
}

/* ---- The allowance ---- */

/* The waste that is not in free slots, with the memory above the top. */
static uint64_t loose_waste(const caches *caches)
{
    const arena *arena = &caches->store->arena;
    const uint64_t in_use = arena_charged(arena) + arena_free_slot_granules(arena);
    return excess((uint64_t)(arena_high_water(arena) + caches_claimed(caches)), in_use);
}

/* Lowers the part of the allowance that is in use by no more than `step`. */
static void allow(adaptive *adaptive, caches *caches, uint32_t charge, uint64_t step)
{
    arena *arena = &caches->store->arena;
    const uint64_t swung_out = min64(recent_swing(adaptive), adaptive->greatest_charge - charge);
    uint64_t wanted = min64(adaptive->room, swung_out + 2 * loose_waste(caches));
    if (wanted < adaptive->allowed) {
        const int64_t spare = arena_headroom(arena) - caches_claimed(caches);
        wanted = max64(wanted, excess(adaptive->allowed, (spare < 0 ? 0 : (uint64_t)spare) + step));
    }
    const uint64_t margin = margin_for(adaptive->greatest_charge);
    const uint64_t ceiling = adaptive->greatest_charge + margin;
    adaptive->allowed = narrow(min64(wanted, ceiling - charge));
    arena_set_extra_allowance(arena, adaptive->allowed, margin);
}

void adaptive_learn(adaptive *adaptive, caches *caches)
{
    const uint32_t charge = charge_now(caches);
    follow_charge(adaptive, charge);
    count_undone_work(adaptive, caches);
    let_time_pass(adaptive, caches);
    end_era_if_due(adaptive, charge);
    halve_margin_if_due(adaptive);
    adaptive->room =
        (uint32_t)min64(adaptive->room, recent_swing(adaptive) + most_margin(caches, charge));
    if (!adaptive->just_forgot) {
        allow(adaptive, caches, charge, arena_waste_of_a_step(&caches->store->arena));
    }
    adaptive->just_forgot = false;
}

void adaptive_review(adaptive *adaptive, caches *caches)
{
    const uint32_t charge = charge_now(caches);
    follow_charge(adaptive, charge);
    allow(adaptive, caches, charge, 0);
}

void adaptive_note_reclaim(adaptive *adaptive, caches *caches, uint64_t reach)
{
    const arena *arena = &caches->store->arena;
    adaptive->reclaimed = narrow(adaptive->reclaimed + excess(reach, adaptive_reach(arena)));
    adaptive->highest_top = arena_top(arena);
}

void adaptive_forget(adaptive *adaptive)
{
    *adaptive = (struct adaptive){.allowed = adaptive->allowed,
                                  .greatest_charge = adaptive->greatest_charge,
                                  .just_forgot = true};
}
