$schema: https://json-schema.org/draft/2020-12/schema
description: The workflow's configuration. The manual's page of keys is made from these files.
type: object
additionalProperties: false
required: [models, aid, search, dynamic, bootstrap, coverage, conclusion_coverage, experiments]
properties:
  only:
    description: >-
      The studies to run when you give no target. The name `experiments` stands for the paper's
      Tables 6 and 7. An empty list runs `choo_siow`, the paper's study or its stand-in, your own
      studies and the experiments.
    type: [array, "null"]
    items: { type: string }
  models:
    description: The [models](configuration.md#the-models) to fit and compare.
    $ref: "#/$defs/models"
  sample_size:
    description: >-
      The number of sampled households behind the counts. It is the sample size of the BIC and of
      the standard errors. If it is null, the key `design` and the data decide.
    $ref: "#/$defs/sample_size"
  design:
    description: >-
      How the counts were sampled. Write `one_survey` if the singles and the couples are from one
      sample, `two_sources` if they are from independent samples, or `counts` if they are plain
      counts with no weights behind them. If it is null, [the data
      decide](uncertainty.md#the-sampling-design).
    $ref: "#/$defs/design"
  studies:
    description: >-
      Your own studies, as in [Your own market](markets.md), and settings for the built-in ones. A
      name has up to 64 letters, digits, dots, hyphens and underscores. The built-in studies are
      `choo_siow`, `choo_siow_panel`, `us1987` and `us1987_synthetic`. All four take `models`,
      `sample_size`, `design`, `elasticity`, `terms` and `scenarios`. The first two also take
      `formula` and `scenario`, and the panel takes `markets.own`.
    type: object
    additionalProperties:
      title: NAME
      $ref: study.schema.yaml
  us1987:
    description: >-
      The paper's data. These keys also apply to its stand-in. [Data](data.md) gives the reasons for
      the defaults.
    $ref: "us1987.schema.yaml#/$defs/us1987"
  synthetic:
    description: The [stand-in](data.md#the-synthetic-stand-in) for the paper's data.
    $ref: "us1987.schema.yaml#/$defs/synthetic"
  downloads:
    description: Where raw data come from, and how long to wait for them.
    $ref: "us1987.schema.yaml#/$defs/downloads"
  aid:
    description: >-
      The paper's scenario, in which the Social Security student benefit did not end in 1982. If you
      change it, no model is fitted again.
    type: object
    required: [gamma, delta, rho, gamma_se, delta_se, rho_se]
    additionalProperties: false
    properties:
      gamma:
        description: The aid's effect on the chance of entering college at 18.
        $ref: "#/$defs/share"
      delta:
        description: The aid's effect on the chance of completing each later year of college.
        $ref: "#/$defs/share"
      rho:
        description: >-
          The share of people who were eligible for the aid at ages 18 to 21, as one number or a
          list of four. If it is null, it is computed from the 1980 census.
        $ref: "#/$defs/share_by_age"
      gamma_se:
        description: >-
          The standard error of `gamma`, which widens the intervals of the counterfactuals. If it is
          null, `gamma` is taken as known.
        type: [number, "null"]
        minimum: 0
      delta_se:
        description: The standard error of `delta`, or null.
        type: [number, "null"]
        minimum: 0
      rho_se:
        description: The standard error of `rho`, as one number or a list of four, or null.
        $ref: "#/$defs/share_by_age"
  search:
    description: The [search](estimation.md) for the highest maximum of the likelihood.
    type: object
    required: [seed, random_starts, kappa_bounds]
    additionalProperties: false
    properties:
      seed:
        description: The seed of the random starts.
        $ref: "#/$defs/seed"
      random_starts:
        description: >-
          How hard to search for the maximum of an ETU or NTU model. The search stops once this many
          restarts in a row have gained nothing. It also makes a quarter as many independent random
          starts, beside its three fixed ones.
        type: integer
        minimum: 0
        maximum: 1000
      kappa_bounds:
        description: The lowest and the highest value of an estimated κ.
        type: array
        items: { type: number, exclusiveMinimum: 0 }
        minItems: 2
        maxItems: 2
  dynamic:
    description: The fixed parameters of the model `dynamic`.
    type: object
    required: [discount, divorce]
    additionalProperties: false
    properties:
      discount:
        description: The yearly discount factor.
        $ref: "#/$defs/share"
      divorce:
        description: The yearly chance of divorce.
        $ref: "#/$defs/share"
  bootstrap:
    description: >-
      The [bootstrap](uncertainty.md#the-bootstrap) of the counterfactuals, which runs on request.
    type: object
    required: [models, draws, chunks, seed]
    additionalProperties: false
    properties:
      models:
        description: The models to bootstrap.
        $ref: "#/$defs/models"
      draws:
        description: The number of draws for each model.
        type: integer
        minimum: 2
      chunks:
        description: The number of jobs that share the draws.
        type: integer
        minimum: 1
      seed:
        description: The seed of the draws.
        $ref: "#/$defs/seed"
  coverage:
    description: >-
      The [simulation](experiments.md#coverage-of-the-intervals) that checks how often a correct
      model's intervals hold the truth.
    type: object
    required: [replications, chunks, seed]
    additionalProperties: false
    properties:
      replications:
        description: The number of simulated samples.
        type: integer
        minimum: 2
      chunks:
        description: The number of jobs that share the work. It does not affect the result.
        type: integer
        minimum: 1
      seed:
        description: The seed of the random draws.
        $ref: "#/$defs/seed"
  conclusion_coverage:
    description: >-
      The [simulation](experiments.md#coverage-of-the-conclusion) that checks how often each of the
      conclusion's three ranges holds the truth.
    type: object
    required: [replications, chunks, seed]
    additionalProperties: false
    properties:
      replications:
        description: The number of simulated studies for each true model and kind of surplus.
        type: integer
        minimum: 1
      chunks:
        description: The number of jobs that share the work. It does not affect the result.
        type: integer
        minimum: 1
      seed:
        description: The seed of the random draws.
        $ref: "#/$defs/seed"
  supply_elasticity_coverage:
    description: >-
      The [simulation](experiments.md#coverage-of-the-elasticity-from-supplies) that checks the
      interval of the elasticity from supplies.
    type: object
    required: [replications, seed]
    additionalProperties: false
    properties:
      replications:
        description: The number of simulated panels of each kind.
        type: integer
        minimum: 1
      seed:
        description: The seed of the random draws.
        $ref: "#/$defs/seed"
  experiments:
    description: The simulated markets of [Tables 6 and 7](experiments.md).
    type: object
    required: [grid, seed]
    additionalProperties: false
    properties:
      grid:
        description: >-
          The sizes of the markets. `paper` uses the paper's, and `reduced` uses smaller ones.
        enum: [reduced, paper]
      seed:
        description: The seed of the random draws.
        $ref: "#/$defs/seed"
$defs:
  seed: { type: integer, minimum: 0 }
  share: { type: number, minimum: 0, maximum: 1 }
  share_by_age:
    type: [number, array, "null"]
    minimum: 0
    maximum: 1
    items: { $ref: "#/$defs/share" }
    minItems: 4
    maxItems: 4
  sample_size: { type: [number, "null"], minimum: 2 }
  design:
    description: >-
      one_survey (singles and couples from one sample), two_sources (from independent ones), counts
      (plain counts, with no weights behind them), or null to leave that to the data
    type: [string, "null"]
    pattern: ^(one[ _-](survey|sample|source)|two[ _-](sources|surveys|samples)|(plain[ _-])?counts?|plain|unweighted)$
  models:
    type: array
    minItems: 1
    uniqueItems: true
    items:
      description: The name of an entry in marriage/models.py, which supplies the pattern.
      type: string
