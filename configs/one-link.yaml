# One machine that earns 5 per period while it is up: a system given by its cost table.
# For the map of its best policy, sweep any two of the parameters.
cost_table: ../data/one-link/costs.csv
components:
  defaults:
    p_age: 0.5
    p_fail_new: 0.1
    p_fail_old: 0.4
    repair_cost: 1
    replace_cost: 2
    repair_workers: 1
    replace_workers: 2
