print_trace = executable('print_trace', 'print_trace.c', dependencies: trace_dep)

if get_option('b_sanitize') == 'none'
  subjects = []
  foreach name, link_args : {'subject': [], 'static_subject': ['-static']}
    subjects += executable(name, 'subject.c', c_args: '-fno-builtin', link_args: link_args,
                           dependencies: threads_dep)
  endforeach
  test('record', find_program('record_test.py'), args: [petal_command, print_trace, subjects],
       depends: recorder_library, suite: 'native', timeout: 120)

  logged = executable('logged', 'logged.c', c_args: '-fno-builtin', dependencies: threads_dep)
  test('trace tools', find_program('tools_test.py'), args: [print_trace, logged], suite: 'native',
       timeout: 120)
endif

reading_dep = declare_dependency(
  link_with: static_library('reading', 'reading.c', dependencies: trace_dep),
  dependencies: trace_dep)
foreach name : ['formats', 'limits', 'logs', 'recording', 'requests', 'saved', 'workloads']
  program = executable(name + '_test', name + '_test.c',
                       dependencies: [reading_dep, cmocka_dep, trace_needs])
  test('trace ' + name, program, workdir: meson.current_source_dir(), timeout: 120)
endforeach

test('trace forks', executable('forks_test', 'forks_test.c',
                               dependencies: [reading_dep, model_dep, cmocka_dep]))
test('trace trials', executable('trials_test', 'trials_test.c',
                                dependencies: [trial_dep, model_dep, cmocka_dep]), timeout: 120)
test('sweep', find_program('sweep_test.py'), args: petal_sweep, timeout: 120)

# Built from the readers' sources, so that the fuzzer sees into them. It learns their keywords by
# tracing comparisons, which tests/soak/soak.sh turns off for the rest of its build.
fuzzer_main = 'int LLVMFuzzerTestOneInput(const char *data, unsigned long size) { return 0; }'
if cc.links(fuzzer_main, args: '-fsanitize=fuzzer', name: 'libFuzzer')
  reader_fuzzer = executable('reader_fuzzer', 'reader_fuzzer.c', 'reading.c', trace_sources,
                             include_directories: trace_include, dependencies: trace_needs,
                             c_args: ['-fsanitize=fuzzer', '-fsanitize-coverage=trace-cmp'],
                             link_args: '-fsanitize=fuzzer')
  test('trace fuzzer', reader_fuzzer, args: ['-runs=0', meson.current_source_dir() / 'samples'])
endif
