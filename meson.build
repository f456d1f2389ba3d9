project('petal', 'c',
        version: '0.1.0',
        meson_version: '>= 0.61',
        default_options: ['c_std=c11', 'cpp_std=c++17', 'warning_level=2',
                          'buildtype=release', 'b_ndebug=if-release'])

cc = meson.get_compiler('c')
add_project_arguments('-Wconversion', language: 'c')

# Private headers are included by their path from here, as in "arena/zone.h".
root_include = include_directories('.')
threads_dep = dependency('threads')

subdir('arena')
subdir('handles')
subdir('preload')
subdir('bench')
subdir('examples')
subdir('tests')
subdir('docs/man')
