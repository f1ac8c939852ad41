# The schemas in workflow/schemas/ describe every key. To change one, edit it here, or put it in a
# file of your own and pass --configfile FILE. See README.md beside this file.

only: []

models: [ntu, etu_0.1, etu_1, etu_10, etu_100, tu, etu_free]

sample_size: null
design: null

studies:
  choo_siow:
    # A config of your own that sets `models` above replaces this list too.
    models: [ntu, etu_0.1, etu_1, etu_10, etu_100, tu, etu_free, tu_flexible]
    scenario:
      description: 10% fewer men aged 16 to 25 (illustrative)
      supplies:
        - sex: male
          where: { age: { from: 16, to: 25 } }
          factor: 0.9
    scenarios:
      more_young_people:
        description: 20% more of both sexes aged 16 to 20 (illustrative)
        supplies:
          - where: { age: { from: 16, to: 20 } }
            factor: 1.2
  # Runs on request: --config only=[choo_siow_panel]
  choo_siow_panel:
    scenario:
      description: 10% fewer men aged 16 to 25 (illustrative)
      supplies:
        - sex: male
          where: { age: { from: 16, to: 25 } }
          factor: 0.9

aid:
  gamma: 0.243
  delta: 0.161
  rho: null
  gamma_se: null
  delta_se: null
  rho_se: null

search:
  seed: 1987
  random_starts: 12
  kappa_bounds: [0.0001, 1000]

dynamic:
  discount: 0.95
  divorce: 0.02

bootstrap:
  models: [etu_free, tu, ntu]
  draws: 200
  chunks: 10
  seed: 1982

coverage:
  replications: 2000
  chunks: 4
  seed: 1965

conclusion_coverage:
  replications: 60
  chunks: 4
  seed: 1982

supply_elasticity_coverage:
  replications: 300
  seed: 2006

experiments:
  grid: reduced
  seed: 2019
