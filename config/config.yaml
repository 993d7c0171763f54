# The demo: every experiment of config/paper.yaml, on four generated instances and with limits of seconds.
# docs/study.md explains each key.
version: 1
instances: {tiny: 2, small: 1, medium: 1}

settings: {master: auto, pricer: auto}

experiments:
  branching:
    instances: [tiny]
    settings: {preset: paper, time_limit: 2, root_heuristic: none, heuristic_every: 0}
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
    settings: {preset: paper, time_limit: 5}
    variants:
      rmh: {method: restricted-master}
      rmh-enumeration: {method: restricted-master, enumerate_below: 500}
      dive: {}
      backtracking-1-1: {max_depth: 1, max_discrepancy: 1}
      backtracking-1-2: {max_depth: 1, max_discrepancy: 2}
      backtracking-2-1: {max_depth: 2, max_discrepancy: 1}

  branch_and_price:
    settings: {preset: paper, time_limit: 8, heuristic_time_limit: 0.2}
    variants:
      plain: {}
      fixing: {arc_fixing: true, enumeration: true}

  postprocessing:
    instances: [small, medium]
    settings: {preset: paper, iterations: 10, time_limit: 3}
    grid:
      fixing_rule: [random, cost-per-task, time-window]
      fixed_fraction: [0.25, 0.5, 0.75]

  mcf:
    instances: [tiny]
    settings: {time_limit: 10}
    variants:
      plain: {valid_inequalities: false}
      inequalities: {valid_inequalities: true}

  # Not in the paper: railcrew's default solver.
  search:
    settings: {time_limit: 6}
    grid:
      seed: [1, 2]
