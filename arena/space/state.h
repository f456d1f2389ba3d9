/* The state of an arena. Only arena/ reads or writes these fields; the host needs the definition
 * in order to give an arena its place in memory. */
#ifndef PETAL_ARENA_SPACE_STATE_H
#define PETAL_ARENA_SPACE_STATE_H

#include "arena/layout/pages.h"
#include "arena/space/geometry.h"

/* Why the top cannot fall for now. It saves the arena from trying again in every call. */
typedef struct backoff {
    uint64_t excused; /* granules of waste that the last attempt could not reclaim, and some more */
    uint32_t blocker; /* the owner of the pin that was in its way; NOWHERE if a freeze was */
    uint32_t given;   /* how far the memory in holes has been given back... */
    bool gives_back;  /* ...by a pass that is under way */
} backoff;

typedef enum room_kind { ANYWHERE, IN_THE_GAP } room_kind;

/* The host's call that is under way. */
typedef struct call {
    uint64_t copied_before; /* the zone's count when it began */
    uint32_t length;        /* of the block that it is about */
    uint32_t gives_up;      /* the length of the extent that a resize will release */
    uint32_t slack;         /* that the block is to have if it must move in order to grow */
    uint32_t wanted;        /* granules that a request is waiting for... */
    room_kind wanted_kind;  /* ...and where they may be */
    bool resizes;           /* it is a resize that is looking for a new place for its block */
    bool catches_up;        /* on what pins or a freeze put off, and so has no limit */
    bool commits_ahead;     /* it has asked for memory that it may not come to use */
} call;

/* Requests that found no room among the pins. Longer ones are refused without a search until the
 * pins change, or enough has been freed. */
typedef struct refusal {
    uint64_t pin_signature;
    uint32_t patience;   /* granules yet to be freed; 0 if nothing is remembered */
    uint32_t lengths[2]; /* for each room_kind */
} refusal;

struct arena {
    zone zone;
    page_tier pages;
    geometry geometry;
    policy_state policy_state;
    const arena_host *host;
    bool retains; /* memory above the top is waste until it is given back */
    bool always_moves;
    bool may_use_reserves;     /* the request is for a block that gives up a larger place */
    bool forgoes_gentle_steps; /* for testing that the limit on a call does not rest on them */
    bool giants_astray;        /* all regions have been merged into region 0 */
    uint32_t tolerated;        /* granules of waste until the next gentle step is due */

    uint64_t allowance;            /* granules of waste that are allowed beyond the share epsilon */
    uint64_t extra_allowance;      /* and beyond those, for as long as the host likes */
    uint64_t most_extra_allowance; /* that giants have had */
    uint64_t inflation;            /* granules added to large blocks */
    uint32_t shrunk_waste;         /* granules that shrunk blocks keep beyond their charge */
    uint32_t cached_waste;         /* granules in the host's cached blocks, during a reclaim */
    uint32_t drain_start;          /* the high water mark before a run of giving back */
    uint32_t last_given_back;      /* the high water mark that it left */
    call call;
    backoff backoff;
    refusal refusal;
    uint32_t pin_met; /* the owner of the first pin found since this was set to NOWHERE */
};

static inline const policy *policy_of(const arena *arena)
{
    return arena->geometry.policy;
}

/* Whether each call has a limit on what it copies. */
static inline bool is_paced(const arena *arena)
{
    return arena->geometry.pacing.call_granules != 0;
}

static inline bool may_have_giants(const arena *arena)
{
    return arena->giants_astray || arena->zone.regions[0].start != 0;
}

/* No giant lies beyond this offset. */
static inline uint32_t giants_end(const arena *arena)
{
    return arena->giants_astray ? arena->zone.top : arena->zone.regions[0].start;
}

/* The gap keeps a reserve for plans and for blocks that shrink. */
static inline uint32_t gap_reserve(const arena *arena)
{
    const geometry *geometry = &arena->geometry;
    const uint32_t for_shrinking = arena->may_use_reserves ? 0 : geometry->shrink_granules;
    if (!policy_of(arena)->makes_plans) {
        return for_shrinking;
    }
    const uint32_t extents = arena->zone.extents;
    return for_shrinking + LEAST_SCRATCH + LEAST_PLAN_ITEMS +
           (uint32_t)min64(extents, extents / 2 + geometry->plan_granules);
}

/* The rest of the gap, which requests may have. */
static inline uint32_t usable_gap(const arena *arena)
{
    return (uint32_t)excess(zone_gap(&arena->zone), gap_reserve(arena));
}

/* Whether the system has the memory to raise the top by `granules`, which the gap has room for. */
static inline bool commit_growth(arena *arena, uint32_t granules)
{
    return zone_commit_gap(&arena->zone, (uint64_t)granules + gap_reserve(arena)) >= granules;
}

/* How far the top may rise, by `wanted` at most, with memory to rise into. */
static inline uint32_t committed_gap_end(arena *arena, uint64_t wanted)
{
    const uint64_t usable = min64(wanted, usable_gap(arena));
    arena->call.commits_ahead = true;
    return arena->zone.top +
           (uint32_t)min64(zone_commit_gap(&arena->zone, usable + gap_reserve(arena)), usable);
}

/* Call whenever the host's doing makes waste at `offset`. */
static inline void note_waste(arena *arena, uint32_t offset, uint32_t granules)
{
    region *region = zone_region_at(&arena->zone, offset);
    region->credit = (uint32_t)excess(region->credit, granules);
    arena->refusal.patience = (uint32_t)excess(arena->refusal.patience, granules);
}

/* Makes the arena wait for the pin that was met, unless it is waiting for another. */
static inline void wait_for_pin(arena *arena)
{
    if (arena->backoff.blocker == NOWHERE) {
        arena->backoff.blocker = arena->pin_met;
    }
}

static inline void expect_page_to_move(arena *arena, uint32_t offset)
{
    const page *leaving = page_at(&arena->pages, offset);
    arena->host->expect_moves(arena, leaving->owners,
                              arena->pages.classes[leaving->header.owner].slots);
}

/* Releases an extent that holds nothing any more. */
static inline void release_extent(arena *arena, uint32_t offset)
{
    const policy_updates *updates = policy_of(arena)->updates;
    if (updates == NULL) {
        zone_release(&arena->zone, offset);
    } else {
        updates->release(&arena->policy_state, &arena->zone, offset);
    }
}

/* Call after changing the layout in a way that the policy does not hear of otherwise. */
static inline void disturb_policy(arena *arena)
{
    if (policy_of(arena)->updates != NULL) {
        policy_of(arena)->updates->disturbed(&arena->policy_state);
    }
}

#endif
