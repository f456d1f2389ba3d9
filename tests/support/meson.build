# The reference model and its driver. They need no cmocka, so the fuzzer and the soak use them too.
model_deps = [petal_static_dep, cc.find_library('m', required: false)]
model_library = static_library('model', 'audit.c', 'crash.c', 'failure.c', 'guarded.c', 'model.c',
                               'pattern.c', 'promises.c', 'random.c', 'scenario.c', 'sizes.c',
                               'steps.c',
                               include_directories: root_include, dependencies: model_deps)
model_dep = declare_dependency(link_with: model_library, include_directories: root_include,
                               dependencies: model_deps)

fixture_library = static_library('fixture', 'fixture.c', dependencies: [model_dep, cmocka_dep])
fixture_dep = declare_dependency(link_with: fixture_library, dependencies: [model_dep, cmocka_dep])
