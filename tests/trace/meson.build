print_trace = executable('print_trace', 'print_trace.c', dependencies: trace_dep)

if get_option('b_sanitize') == 'none'
  subjects = []
  foreach name, link_args : {'subject': [], 'static_subject': ['-static']}
    subjects += executable(name, 'subject.c', c_args: '-fno-builtin', link_args: link_args,
                           dependencies: threads_dep)
  endforeach
  test('record', find_program('record_test.py'), args: [petal_command, print_trace, subjects],
       depends: recorder_library, suite: 'native', timeout: 120)
endif
