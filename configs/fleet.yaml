# Four units and one depot server: case 1 of Gaver and Jacobs (1998). See docs/models/fleet.md.
model: fleet
parameters:
  units: 4
  approach: queueing     # or fluid
  servers: 1
  overhaul_chance: 0.5   # that a Medium unit in the depot is overhauled to Good
  medium_value: 0.5      # our own figure, which asks for the best overhaul chance
  rates:
    degrade: 0.1
    fail_good: 0.05
    fail_medium: 0.05
    endurance_good: 0.2
    endurance_medium: 0.2
    service_good: 10
    service_medium: 10
    repair: 0.5
    overhaul: 5
