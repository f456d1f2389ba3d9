foreach name : ['bundles', 'displace', 'eager', 'permute', 'sweep']
  program = executable(name + '_test', name + '_test.c', dependencies: fixture_dep)
  test('arena ' + name, program, suite: 'buffer', timeout: 120)
endforeach
