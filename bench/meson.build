math_dep = cc.find_library('m', required: false)

if tools_found
  subdir('workloads')
  subdir('trace')
  subdir('sweep')
  subdir('replay')
  subdir('report')
  subdir('command')
endif

if not benchmarks.disabled()
  subdir('timing')
  subdir('cache')
  subdir('figures')
  subdir('programs')
endif
