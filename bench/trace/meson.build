trace_sources = workload_sources + files(
  'complaints.c', 'input.c', 'ledger.c', 'queue.c', 'recording.c', 'rep.c', 'text.c', 'trace.c')
trace_needs = [csv_dep, math_dep, zstd_dep]
trace_include = [root_include, public_include]

trace_dep = declare_dependency(
  link_with: static_library('trace', trace_sources, include_directories: trace_include,
                            dependencies: trace_needs),
  include_directories: trace_include)
