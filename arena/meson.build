arena_sources = files(
  'arena.c', 'bounded.c', 'bundles.c', 'deferred.c', 'eager.c', 'eager_check.c', 'fills.c',
  'geometry.c', 'holes.c', 'idle.c', 'mover.c', 'pages.c', 'permute.c', 'plan.c', 'rebuild.c',
  'reclaim.c', 'relay.c', 'room.c', 'stir.c', 'swaps.c', 'waste.c', 'zone.c',
)
