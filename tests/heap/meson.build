# Each program's suites: `buffer` also runs as a 32-bit build, `threads` under ThreadSanitizer, and
# `native` under no sanitizer at all.
heap_tests = {
  'adaptive': [],
  'bias': ['threads'],
  'blocks': ['buffer'],
  'bounded': ['buffer'],
  'caches': ['buffer'],
  'callbacks': ['buffer'],
  'commit': ['native'],
  'config': ['buffer'],
  'corners': ['native'],
  'fit': ['buffer'],
  'generations': [],
  'giants': ['native'],
  'handles': ['buffer'],
  'inspection': ['buffer'],
  'interference': ['threads'],
  'isolation': ['native'],
  'mapped': [],
  'moves': ['buffer'],
  'pins': ['buffer'],
  'policies': ['buffer'],
  'repeated_work': ['buffer'],
  'resident': ['native'],
  'resizing': ['threads'],
  'segments': ['buffer'],
  'sequences': ['buffer'],
  'sharing': ['threads'],
  'short_calls': [],
  'shrinking': ['buffer'],
  'threads': ['threads'],
  'turns': [],
  'vast': ['native'],
}

valgrind = find_program('valgrind', required: false)
memcheck_options = ['--quiet', '--error-exitcode=1']

foreach name, suites : heap_tests
  program = executable(name + '_test', name + '_test.c', dependencies: [fixture_dep, threads_dep])
  test('heap ' + name, program, suite: suites, timeout: 120)
  # The others pass too, but slowly.
  if valgrind.found() and name in ['callbacks', 'inspection']
    test('heap ' + name + ' under Valgrind', valgrind, args: [memcheck_options, program],
         suite: 'native', timeout: 120)
  endif
endforeach

mistakes = executable('mistakes', 'mistakes.c', include_directories: root_include,
                      dependencies: petal_static_dep)
reports_test = find_program('reports_test.py')
if get_option('b_sanitize').contains('address')
  test('heap reports under ASan', reports_test, args: mistakes, timeout: 120)
elif valgrind.found()
  test('heap reports under Valgrind', reports_test, suite: 'native', timeout: 120,
       args: [valgrind.full_path(), memcheck_options, mistakes])
endif
