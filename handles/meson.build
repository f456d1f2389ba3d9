public_include = include_directories('include')
subdir('adapters')

# Each folder uses only those before it.
core_sources = arena_sources + files(
  'sys/unwind.c',
  'table/table.c',
  'store/host.c', 'store/storage.c',
  'cache/bins_budget.c', 'cache/caches.c', 'cache/check.c', 'cache/extent_bins.c',
  'heap/adaptive.c',
  'heap/calls.c', 'heap/on_full.c', 'heap/refit.c', 'heap/room.c', 'heap/access.c', 'heap/requests.c', 'heap/resize.c', 'heap/visit.c',
  'api/blocks.c', 'api/check.c', 'api/control.c', 'api/create.c', 'api/inspect.c', 'api/leaks.c',
  'api/aligned.c', 'api/config.c', 'api/measure.c', 'api/names.c', 'api/pins.c', 'api/resize.c', 'api/version.c',
)
hosted_sources = core_sources + files(
  'sys/fence.c', 'sys/locks.c', 'sys/os.c', 'sys/poison.c', 'sys/wait.c',
  'store/commit.c', 'store/huge_pages.c', 'store/mapping.c', 'store/prefault.c',
)
library_sources = has_posix ? hosted_sources : core_sources + files('sys/bare.c', 'store/no_mapping.c')

# Only machine code can have its symbols made local, below; hence no link-time optimization.
library_c_args = cc.get_supported_arguments('-fno-semantic-interposition', '-fno-lto')
# Where sys/unwind.c cannot do without the compiler's cleanups.
if host_machine.system() in ['windows', 'darwin'] or (
    host_machine.system() == 'linux' and host_machine.cpu_family() == 'arm')
  library_c_args += '-fexceptions'
endif
# The library works on bytes that it has told AddressSanitizer to guard; see sys/poison.h.
if get_option('b_sanitize').contains('address')
  library_c_args += '-fno-sanitize=address'
endif
if not has_posix
  library_c_args += '-DPETAL_BARE'
endif
# Otherwise MinGW takes addresses through stubs that the linker merges with a program's by name.
if host_machine.system() == 'windows' and host_machine.cpu_family() == 'x86_64'
  library_c_args += '-mcmodel=small'
endif

# Windows objects record no visibility, so there the public symbols are told by their names.
# Section groups go too, or the linker would drop i386's thunks in favour of a program's copies.
localize = ['--localize-hidden', '--remove-section=.group']
if host_machine.system() == 'windows'
  localize = ['--wildcard', '--keep-global-symbol=petal_*', '--keep-global-symbol=_petal_*']
endif

if profile == 'small'
  subdir('small')
  subdir_done()
endif

# The project's own programs link to this one, which keeps its private symbols.
petal_objects = static_library('petal-objects', library_sources, adapter_sources,
  c_args: library_c_args, include_directories: [root_include, public_include],
  dependencies: threads_dep, gnu_symbol_visibility: 'hidden', pic: has_posix)
petal_static_dep = declare_dependency(link_with: petal_objects, dependencies: threads_dep,
                                      include_directories: [root_include, public_include])

# One object with its private symbols made local, so that they cannot clash with a program's.
petal_linked = custom_target('petal-linked.o', input: petal_objects, output: 'petal-linked.o',
  command: [cc.cmd_array(), '-r', '-nostdlib', '-o', '@OUTPUT@', '-Wl,--whole-archive', '@INPUT@'])
petal_sealed = custom_target('petal.o', input: petal_linked, output: 'petal.o',
  command: [find_program('objcopy'), localize, '@INPUT@', '@OUTPUT@'])
petal_archive = static_library('petal', petal_sealed, install: true)
petal_archive_dep = declare_dependency(link_with: petal_archive, dependencies: threads_dep,
                                       include_directories: public_include)

if has_posix
  petal_library = shared_library('petal', link_whole: petal_objects, dependencies: threads_dep,
                                 version: meson.project_version(), soversion: '0', install: true)
else
  petal_library = petal_archive
endif
petal_dep = declare_dependency(link_with: petal_library, include_directories: public_include)

# The choice for a project that has Petal as a subproject.
meson.override_dependency('petal',
  get_option('default_library') == 'static' ? petal_archive_dep : petal_dep)

install_headers('include/petal.h', 'include/petal.hpp')
install_subdir('include/petal', install_dir: get_option('includedir'))
import('pkgconfig').generate(petal_library, name: 'petal', libraries_private: threads_dep,
                             description: 'A heap of movable blocks that does not fragment')

# Not installed: for the malloc replacement and the petal command.
parse_dep = declare_dependency(sources: files('settings/parse.c'),
                               include_directories: [root_include, public_include])

subdir('small')
