foreach name, suite : {'mac': 'buffer', 'win32': 'threads'}
  test(name + ' adapter',
       executable(name, name + '.c', 'elsewhere.c', dependencies: [fixture_dep, threads_dep]),
       suite: ['adapters', suite])
endforeach
