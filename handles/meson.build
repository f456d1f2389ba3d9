public_include = include_directories('include')
petal_dep = declare_dependency(include_directories: public_include)
petal_static_dep = petal_dep
