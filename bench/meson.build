csv_dep = cc.find_library('csv', has_headers: 'csv.h', required: get_option('tools'))
jansson_dep = dependency('jansson', required: get_option('tools'))
zstd_dep = dependency('libzstd', required: get_option('tools'))
math_dep = cc.find_library('m', required: false)
tools_found = csv_dep.found() and jansson_dep.found() and zstd_dep.found()

if tools_found
  subdir('workloads')
  subdir('trace')
  subdir('sweep')
  subdir('replay')
  subdir('report')
  subdir('command')
endif

if not get_option('benchmarks').disabled()
  subdir('timing')
  subdir('cache')
  subdir('figures')
  subdir('programs')
endif
