project('hello', 'c')

petal = dependency('petal', default_options: ['tools=disabled', 'benchmarks=disabled',
                                              'tests=disabled'])
executable('hello', 'hello.c', dependencies: petal)
