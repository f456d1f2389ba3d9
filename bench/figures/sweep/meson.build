# The tests play workloads through this too.
trial_deps = [petal_static_dep, trace_dep, math_dep]
trial_dep = declare_dependency(
  link_with: static_library('trial', 'script.c', 'substitution.c', 'trial.c',
                            dependencies: trial_deps),
  dependencies: trial_deps)

probe_args = []
foreach name : ['commit_swaps', 'displace_end', 'displace_for', 'mover_carry_out', 'mover_slide',
                'mover_slide_all', 'permute']
  probe_args += '-Wl,--wrap=' + name
endforeach
# The probes read the arena, which AddressSanitizer is told to guard.
probe_c_args = get_option('b_sanitize').contains('address') ? ['-fno-sanitize=address'] : []
petal_sweep = executable('petal-sweep', 'detail.c', 'epsilon.c', 'few_sizes.c', 'hard.c', 'main.c',
                         'overhead.c', 'plan.c', 'plot.c', 'probes.c', 'table.c',
                         c_args: probe_c_args, link_args: probe_args,
                         dependencies: [trial_dep, parse_dep])
