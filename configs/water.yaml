# A made-up town: a river pump, a spring and seven mains. The figures are round guesses.
network:
  file: ../data/water/town.inp
  shortfall_penalty: 25         # per m3 not delivered
  pipe_velocity: 1.2            # m/s in a pipe at capacity
  demand_level: mean            # or peak
period: 6 hours
components:
  links: all
  defaults:
    failures_per_km_year: 0.1   # while new
    years_until_old: 25
    old_failure_ratio: 8
    repair_hours: 18
    replace_hours: 48
    durations: geometric
    repair_cost: 6000
    replace_cost_per_km: 150000
    repair_workers: 1
    replace_workers: 2
  overrides:
    intake: {failures_per_year: 0.3, years_until_old: 10, replace_hours: 6, replace_cost: 40000}
crew:
  workers: 2
