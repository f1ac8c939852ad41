$schema: https://json-schema.org/draft/2020-12/schema
description: The workflow's configuration. The manual's page of keys is made from these files.
type: object
additionalProperties: false
required: [models, aid, search, dynamic, bootstrap, coverage, conclusion_coverage, experiments]
properties:
  only:
    description: >-
      The studies to run when no target is given, and `experiments` for Tables 6 and 7. Empty runs
      `choo_siow`, the paper's study or its stand-in, your own studies and the experiments.
    type: [array, "null"]
    items: { type: string }
  models:
    description: The models to fit and compare.
    $ref: "#/$defs/models"
  sample_size:
    description: >-
      The number of sampled households behind the counts: the n of the BIC and of the standard
      errors. With null, `design` and the data decide.
    $ref: "#/$defs/sample_size"
  design:
    description: >-
      How the counts were sampled: `one_survey` (singles and couples from one sample), `two_sources`
      (from independent ones) or `counts` (plain counts, with no weights behind them). Null leaves
      that to the data: see [Uncertainty](uncertainty.md).
    $ref: "#/$defs/design"
  studies:
    description: >-
      Your own studies, and settings for the built-in ones. A name has up to 64 letters, digits,
      dots, hyphens and underscores. The built-in studies are `choo_siow`, `choo_siow_panel`,
      `us1987` and `us1987_synthetic`. They take `models`, `sample_size`, `design`, `elasticity` and
      `terms` and `scenarios`. The first two also take `formula` and `scenario`, and the panel `markets.own`. [Your
      own market](markets.md) has examples.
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
      The paper's scenario, in which the student benefit goes on. A change here refits nothing.
    type: object
    required: [gamma, delta, rho, gamma_se, delta_se, rho_se]
    additionalProperties: false
    properties:
      gamma:
        description: The aid's effect on the chance of entering college at 18.
        $ref: "#/$defs/share"
      delta:
        description: Its effect on the chance of completing each later year.
        $ref: "#/$defs/share"
      rho:
        description: >-
          The share eligible at ages 18 to 21: one number, or a list of four. Null computes it from
          the 1980 census.
        $ref: "#/$defs/share_by_age"
      gamma_se:
        description: >-
          The standard error of `gamma`, for the intervals of the counterfactuals. Null treats the
          value as known.
        type: [number, "null"]
        minimum: 0
      delta_se:
        description: The same for `delta`.
        type: [number, "null"]
        minimum: 0
      rho_se:
        description: >-
          The same for `rho`: one number, or a list of four.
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
          The effort of the search for an ETU or NTU fit, beyond its three fixed starts. The restarts
          end once so many in a row gain nothing, and a quarter as many starts are drawn afresh.
        type: integer
        minimum: 0
        maximum: 1000
      kappa_bounds:
        description: The range of an estimated κ, lower bound first.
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
        description: The draws for each model.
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
    description: The [simulation](experiments.md) that checks the intervals' coverage.
    type: object
    required: [replications, chunks, seed]
    additionalProperties: false
    properties:
      replications:
        description: The number of simulated samples.
        type: integer
        minimum: 2
      chunks:
        description: The number of jobs that share them.
        type: integer
        minimum: 1
      seed:
        description: Their seed.
        $ref: "#/$defs/seed"
  conclusion_coverage:
    description: >-
      The [simulation](experiments.md#coverage-of-the-conclusion) that checks how often each layer
      of the conclusion holds the truth.
    type: object
    required: [replications, chunks, seed]
    additionalProperties: false
    properties:
      replications:
        description: The number of simulated studies for each true model and kind of surplus.
        type: integer
        minimum: 1
      chunks:
        description: The number of jobs that share them.
        type: integer
        minimum: 1
      seed:
        description: Their seed.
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
        description: Their seed.
        $ref: "#/$defs/seed"
  experiments:
    description: The simulated markets of [Tables 6 and 7](experiments.md).
    type: object
    required: [grid, seed]
    additionalProperties: false
    properties:
      grid:
        description: Their sizes.
        enum: [reduced, paper]
      seed:
        description: Their seed.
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
