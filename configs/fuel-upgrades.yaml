# The fuel network with a crew of two, and five made-up ways to improve it.
network:
  nodes: ../data/fuel/nodes.csv
  links: ../data/fuel/links.csv
  shortfall_penalty: 10
components:
  defaults: {p_age: 0.2, p_fail_new: 0.1, p_fail_old: 0.3, repair_cost: 1, replace_cost: 2}
crew:
  workers: 2
budget: 500
upgrades:
  - name: Sturdier trunk lines
    price: 300
    life_periods: 500
    components:
      overrides:
        "1": {failure_factor: 0.5}
        "2": {failure_factor: 0.5}
  - name: Lighter replacement rig
    price: 150
    life_periods: 300
    components:
      defaults: {replace_workers: 1}
  - name: Wider link 4
    price: 60
    life_periods: 1000
    network:
      links:
        "4": {capacity: 5}
  - name: Twin of link 2
    price: 250
    life_periods: 1000
    network:
      add_links:
        - {id: 2b, parallel_to: "2"}
  - name: Depot at node 4
    price: 350
    life_periods: 400
    network:
      add_supplies:
        - {node: "4", capacity: 2, cost: 3}
