# A made-up town whose pumps need its grid, with a made-up earthquake. The figures are round guesses.
period: 6 hours
currency: EUR
networks:
  power:
    nodes: ../data/quake/buses.csv
    links: ../data/quake/lines.csv
    unit: MW
    crs: EPSG:4326
    shortfall_penalty: 5000     # per MWh not delivered
  water:
    file: ../data/quake/town.inp
    crs: EPSG:4326
    shortfall_penalty: 60       # per m3 not delivered
    pipe_velocity: 1.5          # m/s in a pipe at capacity
needs:
  rows:
    - {node: water/intake, needs: [power/node:riverside]}
    - {node: water/well, needs: [power/node:docks]}
    - {node: water/booster, needs: [power/node:uplands, power/node:town]}   # either will do
components:
  nodes: [power/node:infeed, power/node:riverside, power/node:town, power/node:uplands, power/node:docks]
  defaults: {repair_hours: 12, repair_cost: 8000}
  node_defaults: {repair_cost: 150000}          # their curves are a column of buses.csv
  kinds:
    pipe: {fragility: hazus, damage_chance: 0}  # brittle mains, which ice does not harm
    pump: {fragility: pump, damage_chance: 0, repair_cost: 40000}
crew:
  resources: {power: 1, water: 1}               # one crew for each network
hazards:
  - name: quake
    events_per_year: 0.004                      # once in 250 years
    footprint:
      file: ../data/quake/grid.xml
      uncertainty: ../data/quake/uncertainty.xml
  - name: ice
    events_per_year: 0.05
    damage_chance: 0.15
upgrades:
  - name: anchor the riverside substation
    price: 60000
    life_years: 40
    components:
      overrides:
        power/node:riverside: {fragility: substation_low_anchored}
  - name: strengthen the infeed
    price: 400000
    life_years: 40
    components:
      overrides:
        power/node:infeed: {fragility_factor: 0.5, damage_chance: 0.05}
  - name: a ductile trunk main
    price: 900000
    life_years: 80
    components:
      overrides:
        water/trunk: {fragility: hazus_ductile}
