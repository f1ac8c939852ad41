# A SYNTHETIC market: its numbers describe no real people. Paths start from the working folder.
only: [example]

studies:
  example:
    singles: singles.csv
    marriages: marriages.csv
    title: An example market
    synthetic: true
    description: Marriages drawn at random around an ETU model with κ = 1.
    design: counts # plain counts, with no survey weights behind them
    traits:
      education: [school, college, graduate]
    models: [ntu, etu_1, tu, etu_free]
    scenario:
      description: A tenth of Southern men aged 20 to 25 leave, and moving region gets easier
      supplies:
        - sex: male
          where: { region: South, age: { from: 20, to: 25 } }
          factor: 0.9
      surplus:
        - different: region
          t: 1.2
