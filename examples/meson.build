example = {'dependencies': petal_dep, 'build_by_default': not meson.is_subproject()}
hello_example = executable('hello', 'hello.c', kwargs: example)
firmware_example = executable('firmware', 'firmware.c', kwargs: example)
