# Three unlike components in parallel: Example 6.3 of Fleming (1980), with a penalty of 2.
# See docs/models/coherent-repair.md.
model: coherent_repair
parameters:
  components:
    short: {mean_life: 0.3333333333333333, repair_cost: 1}
    middle: {mean_life: 0.5, repair_cost: 1.55}
    long: {mean_life: 1, repair_cost: 3.2}
  structure:
    min_working: 1
  failure_penalty: 2   # for each system failure
  fixed_charge: 0      # for each call-out, however many components it repairs
