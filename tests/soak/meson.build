# soak.sh runs these at length. The tests here just keep them working.
scenarios = executable('scenarios', 'scenarios.c', dependencies: model_dep)
large_arena = executable('large_arena', 'large_arena.c', dependencies: model_dep)

test('soak scenarios', scenarios, args: '0', timeout: 120)
test('soak large arena', large_arena, args: '16', timeout: 120)
