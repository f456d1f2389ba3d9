/* What a compiled program knows of the library, on a 64-bit system. A new field takes its room from
 * `reserved`, or goes at the end of petal_extent. Any other change here needs a new soname. */
#include <petal.h>
#include <petal/hmalloc.h>

#define SIZE_IS(type, bytes) _Static_assert(sizeof(type) == (bytes), #type " has changed its size")
#define FIELD_AT(type, field, offset)                                                              \
    _Static_assert(offsetof(type, field) == (offset), #type "." #field " has moved")

SIZE_IS(petal_config, 144);
FIELD_AT(petal_config, capacity, 0);
FIELD_AT(petal_config, buffer, 8);
FIELD_AT(petal_config, epsilon, 16);
FIELD_AT(petal_config, policy, 24);
FIELD_AT(petal_config, seed, 32);
FIELD_AT(petal_config, flags, 40);
FIELD_AT(petal_config, retain_bytes, 48);
FIELD_AT(petal_config, on_move, 56);
FIELD_AT(petal_config, on_full, 64);
FIELD_AT(petal_config, context, 72);

SIZE_IS(petal_stats, 192);
FIELD_AT(petal_stats, live_bytes, 0);
FIELD_AT(petal_stats, footprint_bytes, 8);
FIELD_AT(petal_stats, moved_bytes, 16);
FIELD_AT(petal_stats, copied_bytes, 24);
FIELD_AT(petal_stats, bundle_swaps, 32);
FIELD_AT(petal_stats, rebuilds, 40);
FIELD_AT(petal_stats, swapped_blocks, 48);
FIELD_AT(petal_stats, live_blocks, 56);
FIELD_AT(petal_stats, table_bytes, 64);
FIELD_AT(petal_stats, header_bytes, 72);
FIELD_AT(petal_stats, rounding_bytes, 80);
FIELD_AT(petal_stats, hole_bytes, 88);
FIELD_AT(petal_stats, retained_bytes, 96);

FIELD_AT(petal_extent, kind, 0);
FIELD_AT(petal_extent, offset, 8);
FIELD_AT(petal_extent, bytes, 16);
FIELD_AT(petal_extent, live_bytes, 24);
FIELD_AT(petal_extent, handle, 32);
FIELD_AT(petal_extent, level, 40);
FIELD_AT(petal_extent, joins_bundle, 44);
FIELD_AT(petal_extent, pinned, 45);

/* petal_get reads these. A library whose table is no longer what they describe must keep `floor`
 * at UINT32_MAX, which sends every call of an older program to petal_lookup. */
FIELD_AT(petal_view, origin, 0);
FIELD_AT(petal_view, floor, 8);
FIELD_AT(petal_view, check_mask, 16);
FIELD_AT(petal_view, offset_mask, 24);
FIELD_AT(petal_view, base, 32);
_Static_assert(PETAL_VIEW_OFFSET_SHIFT == 18, "petal_get shifts by another amount");

/* Files built with different versions of <petal/hmalloc.h> pass handles to one another. */
SIZE_IS(hmalloc_header, 16);
FIELD_AT(hmalloc_header, size, 0);
FIELD_AT(hmalloc_header, pins, 8);

/* Another layout is exported under another name, beside petal_hmalloc_v1. */
FIELD_AT(hmalloc_provider, allocate, 0);
FIELD_AT(hmalloc_provider, resize, 8);
FIELD_AT(hmalloc_provider, release, 16);
FIELD_AT(hmalloc_provider, size, 24);
FIELD_AT(hmalloc_provider, pin, 32);
FIELD_AT(hmalloc_provider, unpin, 40);
