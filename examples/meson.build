hello_example = executable('hello', 'hello.c', dependencies: petal_dep)
firmware_example = executable('firmware', 'firmware.c', dependencies: petal_dep)
