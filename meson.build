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

# A project that takes Petal as a subproject gets the libraries alone, unless it asks for more.
tools = get_option('tools').disable_auto_if(meson.is_subproject())
benchmarks = get_option('benchmarks').disable_auto_if(meson.is_subproject())
tests = get_option('tests').disable_auto_if(meson.is_subproject())

csv_dep = cc.find_library('csv', has_headers: 'csv.h', required: tools)
jansson_dep = dependency('jansson', required: tools)
zstd_dep = dependency('libzstd', required: tools)
tools_found = csv_dep.found() and jansson_dep.found() and zstd_dep.found()

subdir('arena')
subdir('handles')
subdir('preload')
subdir('bench')
subdir('examples')
subdir('tests')
subdir('docs/man')
