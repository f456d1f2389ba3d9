# The fuzzer sees into the library only if that is built with -fsanitize=fuzzer-no-link, as
# tests/soak/soak.sh does. The test here just keeps the target working.
fuzzer_main = 'int LLVMFuzzerTestOneInput(const char *data, unsigned long size) { return 0; }'
if cc.links(fuzzer_main, args: '-fsanitize=fuzzer', name: 'libFuzzer')
  calls_fuzzer = executable('calls_fuzzer', 'calls_fuzzer.c', dependencies: model_dep,
                            c_args: '-fsanitize=fuzzer', link_args: '-fsanitize=fuzzer')
  test('fuzzer', calls_fuzzer, args: ['-seed=1', '-runs=200', '-len_control=0', '-max_len=256'],
       timeout: 120)
  test('fuzzer findings', calls_fuzzer, args: files('findings/available-before-table-growth'))
endif
