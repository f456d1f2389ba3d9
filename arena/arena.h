/* The arena decides where blocks lie and when they move. Its host names each block with a number,
 * its owner, and is told of every move. Offsets given to the host are those of contents.
 *
 *   arena.c      putting things in and taking them out, under any policy
 *   relay.c      from moves of extents to moves of blocks
 *   reclaim.h    turning waste back into free space
 *   stir.c       moving everything, for debugging
 *
 * Any function that is not const may move blocks unless the arena is frozen. */
#ifndef PETAL_ARENA_ARENA_H
#define PETAL_ARENA_ARENA_H

#include "arena/deferred.h"
#include "arena/eager.h"
#include "arena/geometry.h"
#include "arena/pages.h"

typedef struct arena arena;

typedef struct arena_host {
    /* Called before any block is moved or asked about. False promises that nothing is pinned. */
    bool (*prepare_to_move)(arena *arena);
    bool (*is_pinned)(arena *arena, uint32_t owner);
    slot_observer *moved; /* its context is the arena */
    void (*piece_moved)(arena *arena, uint32_t piece, uint32_t to);
    /* Asks the host to free all that it holds for reuse. */
    void (*return_spares)(arena *arena);
    /* No hole fits. Asks the host to make any frees that it has put off; false if it has none. */
    bool (*finish_frees)(arena *arena);
    /* Of part of a hole, or of all from `start` to the high water mark. */
    void (*give_back)(arena *arena, uint32_t start, uint32_t end);
} arena_host;

/* Why the top cannot fall for now. It spares the arena from trying again in every call. */
typedef struct standstill {
    uint64_t excused; /* granules of waste that the last attempt could not reclaim, and some more */
    uint32_t blocker; /* the owner of the pin that was in its way; NOWHERE if a freeze was */
} standstill;

struct arena {
    zone zone;
    page_tier pages;
    geometry geometry;
    const arena_host *host;
    bool retains; /* memory above the top is waste until it is given back */
    bool always_moves;
    uint32_t freezes;
    bool shrinking; /* requests are for blocks that give up larger places, and may use reserves */

    uint64_t allowance;       /* granules of waste that are allowed beyond the share epsilon */
    uint64_t inflation;       /* granules added to large blocks */
    uint64_t host_waste;      /* granules that the host knows to be unused */
    uint32_t drain_start;     /* the high water mark before a run of giving back */
    uint32_t last_given_back; /* the high water mark that it left */
    settle_history history;
    standstill standstill;
    uint32_t pin_met; /* the owner of the first pin found since this was set to NOWHERE */

    uint32_t followed; /* the offset of one large block, kept up to date through moves */
    uint32_t followed_owner;

    eager eager;
    bool insert_pending;      /* the eager policy has yet to hear of the last extent */
    uint64_t missed_granules; /* in the updates since it fell out of order */
};

/* `indexes` has geometry_index_bytes, and `directory` has directory_bytes of zeros. */
void arena_init(arena *arena, const geometry *geometry, void *indexes, void *directory,
                extent *granules, uint32_t limit, uint64_t seed);

/* ---- Requests. One that fails has moved nothing, unless there are pins. ---- */

/* Makes sure that a size class has an idle slot, for pages_take_slot. */
bool arena_stock_class(arena *arena, uint32_t size_class);
void arena_free_slot(arena *arena, uint32_t offset);

/* Returns the offset of the new block's contents, or NOWHERE. `kind` gives its alignment. */
uint32_t arena_add_block(arena *arena, uint32_t owner, size_t size, unsigned kind);

/* The same for a plain block, but only if a hole fits. It moves nothing and adds no waste. Not for
 * the eager policy. */
uint32_t arena_fill_hole(arena *arena, uint32_t owner, size_t size);

/* These three take the offset of the block's header. The first never moves anything, and the second
 * is for when the old and the new size do not both fit. */
bool arena_resize_in_place(arena *arena, uint32_t block, size_t size);
bool arena_resize_by_shifting(arena *arena, uint32_t block, size_t size);
void arena_free_block(arena *arena, uint32_t block);

/* Gives the last granules of the gap to the host's table, for good. */
bool arena_cede(arena *arena, uint32_t granules, bool may_move);

static inline uint32_t arena_piece_length(const arena *arena)
{
    return 1 + (1U << (arena->geometry.piece_shift - GRANULE_SHIFT));
}

/* A movable piece for the table, for when it cannot have the end of the gap; or NOWHERE. */
uint32_t arena_add_piece(arena *arena, uint32_t piece);

/* Ends each call that made requests, once the host's books are straight. */
void arena_finish(arena *arena);

/* ---- Questions ---- */

/* The header of a large block. An aligned block notes the distance just before its contents. */
static inline uint32_t arena_header_of(const arena *arena, uint32_t contents, bool aligned)
{
    return contents - (aligned ? arena->zone.at[contents - 1].length : 1);
}

/* Where the contents of a block of this kind are if its header is at `block`. */
uint32_t arena_contents_at(const arena *arena, uint32_t block, unsigned kind);

/* The largest size of a block whose extent is no longer than `length`. */
size_t arena_size_within(const arena *arena, uint32_t length);

bool arena_check(arena *arena);

/* ---- Shared by the arena's own files ---- */

extern const zone_hooks arena_relay;

static inline bool arena_is_eager(const arena *arena)
{
    return arena->geometry.policy == POLICY_EAGER ||
           arena->geometry.policy == POLICY_EAGER_DETERMINISTIC;
}

/* The gap keeps a reserve for plans and for blocks that shrink. Requests have the rest. */
uint32_t arena_spare_gap(const arena *arena);
uint32_t arena_gap_reserve(const arena *arena);

/* Follows the block at `offset`. It need not have an owner. */
static inline void arena_follow(arena *arena, uint32_t offset)
{
    arena->followed = offset;
    arena->followed_owner = arena->zone.at[offset].owner;
}

void arena_stir(arena *arena);

/* Releases an extent that holds nothing any more. */
void arena_release(arena *arena, uint32_t offset);

#endif
