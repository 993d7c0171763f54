# The study of van Rossum (2026): its grids and time limits, on 25 instances of each size group.
# docs/study.md gives its cost. To use the paper's own instances instead of generated ones, add
#   library: https://github.com/BartvanRossum/rcsp-benchmark
version: 1
results: results/paper
instances: {tiny: 25, small: 25, medium: 25, large: 25}

# The paper's components run on railcrew's fastest master and pricer. Delete these settings for the paper's
# simplex master and labelling, but mind that HiGHS takes far longer than CPLEX on medium and large instances.
settings: {master: auto, pricer: auto}

experiments:
  root:
    settings: {time_limit: 3600}

  branching:
    settings: {preset: paper, time_limit: 3600, root_heuristic: none, heuristic_every: 0}
    variants:
      base: {branching: [duties, connections]}
      connection-time: {branching: [duties, connections, connection-time]}
      depot-connections: {branching: [duties, connections, depot-connections]}
      cumulative-start: {branching: [duties, connections, cumulative-start]}
      station-flow: {branching: [duties, connections, station-flow]}
      depot-flow: {branching: [duties, connections, depot-flow]}
    grid:
      selection: [most-fractional, semi-strong, full-strong]

  primal:
    settings: {preset: paper, time_limit: 10800}  # the paper's dives have no limit, but a cluster job needs one
    variants:
      rmh: {method: restricted-master, time_limit: 1800}
      rmh-enumeration: {method: restricted-master, time_limit: 1800, enumerate_below: 500}
      dive: {}
      backtracking-1-1: {max_depth: 1, max_discrepancy: 1}
      backtracking-1-2: {max_depth: 1, max_discrepancy: 2}
      backtracking-2-1: {max_depth: 2, max_discrepancy: 1}

  branch_and_price:
    settings: {preset: paper, time_limit: 10800}
    variants:
      plain: {}
      fixing: {arc_fixing: true, enumeration: true}

  postprocessing:
    instances: [small, medium, large]
    settings: {preset: paper, iterations: 25, time_limit: 10800}  # likewise
    grid:
      fixing_rule: [random, cost-per-task, time-window]
      fixed_fraction: [0.25, 0.5, 0.75]

  mcf:
    instances: [tiny]
    settings: {time_limit: 10800}
    variants:
      plain: {valid_inequalities: false}
      inequalities: {valid_inequalities: true}

  # Not in the paper: railcrew's default solver.
  search:
    settings: {time_limit: 600}
    grid:
      seed: [1, 2]
