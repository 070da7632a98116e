# The published fuel network, base case. Every number is per period.
network:
  nodes: ../data/fuel/nodes.csv
  links: ../data/fuel/links.csv
  shortfall_penalty: 10
components:
  links: all
  defaults:
    p_age: 0.2
    p_fail_new: 0.1
    p_fail_old: 0.3
    repair_cost: 1
    replace_cost: 2
    repair_workers: 1
    replace_workers: 2
crew:
  workers: null   # no limit
information: complete
