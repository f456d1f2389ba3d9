public_include = include_directories('include')

petal_static = static_library('petal', 'names.c', include_directories: public_include, pic: true)
petal_dep = declare_dependency(include_directories: public_include, link_with: petal_static)
petal_static_dep = petal_dep

# Not installed: for the malloc replacement and the petal command.
parse_dep = declare_dependency(sources: files('parse.c'),
                               include_directories: [root_include, public_include])
