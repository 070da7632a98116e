# The fuel network in continuous time, with a call-out charge that makes it pay to batch repairs.
# The maintenance figures are our own. See docs/models/coherent-repair.md.
model: coherent_repair
network:
  nodes: ../data/fuel/nodes.csv
  links: ../data/fuel/links.csv
  shortfall_penalty: 10
components:
  links: all
parameters:
  defaults:            # every link; times are in periods of the flow cost
    mean_life: 10
    repair_cost: 1
    repair_time: 0.5
  components:          # exceptions, by link id
    "2": {mean_life: 5}
  structure:
    served_share: 0.8  # up while this share of demand is served
  servers: 2
  fixed_charge: 8
  failure_penalty: 5
