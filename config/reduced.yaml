# The paper's study in a quarter of an hour on one core, on library instances of all four groups.
# docs/study.md says what it shows. For a clone that you have already: --config library=FOLDER
version: 1
results: results/reduced
library: https://github.com/BartvanRossum/rcsp-benchmark
instances: [s2_t118, s3_t262, s6_t580, s9_t773, s11_t1151, s15_t2029]
settings: {master: auto, pricer: auto}

experiments:
  branching:
    instances: [s3_t262, s6_t580]
    settings: {preset: paper, time_limit: {tiny: 3, small: 10}, root_heuristic: none, heuristic_every: 0}
    variants:
      base: {branching: [duties, connections]}
      connection-time: {branching: [duties, connections, connection-time]}
      station-flow: {branching: [duties, connections, station-flow]}
    grid:
      selection: [most-fractional, semi-strong, full-strong]

  primal:
    settings: {preset: paper, time_limit: {tiny: 5, small: 8, medium: 12, large: 20}}
    variants:
      rmh: {method: restricted-master}
      rmh-enumeration: {method: restricted-master, enumerate_below: 500}
      dive: {}
      backtracking-1-1: {max_depth: 1, max_discrepancy: 1}
      backtracking-1-2: {max_depth: 1, max_discrepancy: 2}
      backtracking-2-1: {max_depth: 2, max_discrepancy: 1}

  branch_and_price:
    instances: [s2_t118, s6_t580, s11_t1151, s15_t2029]
    settings:
      preset: paper
      time_limit: {tiny: 15, small: 15, medium: 15, large: 25}
      heuristic_time_limit: 0.2  # the paper's minute would leave no time for the tree
    variants:
      plain: {}
      fixing: {arc_fixing: true, enumeration: true}

  postprocessing:
    instances: [s9_t773, s11_t1151]
    settings: {preset: paper, iterations: 25, time_limit: 8}
    grid:
      fixing_rule: [random, cost-per-task, time-window]
      fixed_fraction: [0.25, 0.5, 0.75]

  mcf:
    instances: [s2_t118]
    settings: {time_limit: 15}
    variants:
      plain: {valid_inequalities: false}
      inequalities: {valid_inequalities: true}

  search:
    settings: {time_limit: {tiny: 5, small: 8, medium: 12, large: 20}}
