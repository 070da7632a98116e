# Two components that wear through eight levels and share a set-up cost: the example in
# section 2.5 of Ohashi (1984). See docs/models/deterioration.md.
model: deterioration
parameters:
  variant: instant_replacement
  components:
    first:
    second:
  defaults:
    replacement_cost: [30, 30, 30, 30, 30, 30, 30, 50]   # by level, new first
    transitions:                                         # one row per level
      - [0, 0.3, 0.2, 0.15, 0.15, 0.1, 0.05, 0.05]
      - [0, 0.25, 0.2, 0.15, 0.15, 0.1, 0.1, 0.05]
      - [0, 0.1, 0.2, 0.2, 0.15, 0.15, 0.1, 0.1]
      - [0, 0.05, 0.1, 0.15, 0.25, 0.2, 0.15, 0.1]
      - [0, 0.05, 0.05, 0.1, 0.25, 0.2, 0.2, 0.15]
      - [0, 0, 0.05, 0.1, 0.15, 0.25, 0.25, 0.2]
      - [0, 0, 0, 0.05, 0.05, 0.1, 0.4, 0.4]
      - [0, 0, 0, 0, 0, 0, 0, 1]
  operating_cost:
    by_level: [0, 5, 10, 15, 20, 25, 30, 50]   # for each component, per period
  setup_cost: 10
  discount_factor: 0.95
  rule: {opportunity: 4, preventive: 5}        # a simple rule to compare with the optimum
