/* What an arena and its host tell each other, in either profile. */
#ifndef PETAL_ARENA_SPACE_HOST_H
#define PETAL_ARENA_SPACE_HOST_H

#include "arena/base/fraction.h"
#include "arena/base/units.h"

typedef struct arena arena;

/* What the arena asks of its host. None of these may change the arena. */
typedef struct arena_host {
    /* Called before any block is moved, trimmed or asked about. False promises that nothing is
     * pinned. */
    bool (*prepare_to_move)(arena *arena);
    bool (*is_pinned)(arena *arena, uint32_t owner);
    /* A number that changes when the set of pinned blocks does. */
    uint64_t (*pin_signature)(arena *arena);
    /* The blocks of a page are about to move. Free slots are among these owners. */
    void (*expect_moves)(arena *arena, const uint32_t *owners, uint32_t count);
    /* A block's contents have arrived. The context is the arena. */
    void (*moved)(void *context, uint32_t owner, uint32_t from, uint32_t to);
    void (*segment_moved)(arena *arena, uint32_t segment, uint32_t to);
    /* Asks for memory as far as `end`, and returns how far there is memory afterwards. That may be
     * further, or less far if the system refuses. */
    uint32_t (*commit)(arena *arena, uint32_t end);
    /* The memory in part of a hole is not needed. */
    void (*give_back_hole)(arena *arena, uint32_t start, uint32_t end);
    /* The high water mark is falling from `end` to `start`, which may be the same. Nothing
     * beyond it need stay committed. */
    void (*give_back_top)(arena *arena, uint32_t start, uint32_t end);
} arena_host;

/* How hard to look for room. A host that holds freed blocks tries each in turn, and hands those
 * blocks back in between, so that the zone neither grows nor moves while they could serve. */
typedef enum arena_effort {
    IN_A_HOLE,
    WITHOUT_MOVES, /* in a hole, or else in the gap */
    BY_ONE_MOVE,   /* the same, but it may displace a block to keep the zone from growing */
    BY_MOVING,
    BY_ANY_MEANS /* even out of the reserves, for a block that gives up a larger place */
} arena_effort;

/* What any call may copy, and the least that tests may put in its place. */
enum { USUAL_CALL_BYTES = 4 * MIB, LEAST_CALL_BYTES = 128 * KIB };

/* What the host's handle table may take. */
typedef struct table_shape {
    uint32_t most_entries;        /* no more blocks than this could fit */
    uint32_t extra_entries;       /* that it may have beyond the most blocks ever live */
    uint32_t quarantined_entries; /* and beyond those, once generations wrap around */
    unsigned segment_shift;       /* a segment has 2^segment_shift bytes */
    uint32_t most_segments;
} table_shape;

#endif
