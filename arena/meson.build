# Each folder uses only those before it.
arena_sources = files(
  'layout/check.c', 'layout/holes.c', 'layout/pages.c', 'layout/regions.c', 'layout/zone.c',
  'move/carry_out.c', 'move/displace.c', 'move/evict.c', 'move/fills.c', 'move/mover.c',
  'move/overlaps.c', 'move/permute.c', 'move/plan.c', 'move/sweep.c', 'move/window.c',
  'paper/bundles.c', 'paper/invariants.c', 'paper/rebuild.c', 'paper/settle.c', 'paper/swaps.c',
  'paper/updates.c',
  'policy/bounded.c', 'policy/deferred.c', 'policy/eager.c', 'policy/slide.c',
  'space/always_move.c', 'space/compact.c', 'space/departures.c', 'space/geometry.c', 'space/giants.c',
  'space/hooks.c', 'space/leeway.c', 'space/pace.c', 'space/pinned.c', 'space/place.c',
  'space/reclaim.c', 'space/room.c', 'space/strays.c', 'space/waste.c',
  'arena.c', 'blocks.c', 'inspect.c', 'resize.c',
)
