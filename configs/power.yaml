# A made-up grid of six buses and seven lines, under DC power flow. The figures are round guesses.
network:
  file: ../data/power/valley.m
  nodes: ../data/power/buses.csv  # positions, and the smelter's lower penalty
  shortfall_penalty: 8000         # per MWh not delivered
  flow: dc
period: 6 hours
components:
  links: all                      # numbered by their rows in mpc.branch
  defaults:
    failures_per_year: 0.3        # while new
    years_until_old: 20
    old_failure_ratio: 5
    repair_hours: 18
    replace_hours: 48
    durations: geometric
    repair_cost: 40000
    replace_cost: 2000000
    repair_workers: 1
    replace_workers: 2
crew:
  workers: 2
