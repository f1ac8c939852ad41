$schema: https://json-schema.org/draft/2020-12/schema
description: The workflow's configuration; config/README.md explains each key.
type: object
additionalProperties: false
required: [models, aid, search, dynamic, bootstrap, coverage, experiments]
properties:
  only:
    type: [array, "null"]
    items: { type: string }
  models: { $ref: "#/$defs/models" }
  sample_size: { $ref: "#/$defs/sample_size" }
  design: { $ref: "#/$defs/design" }
  studies:
    type: object
    additionalProperties: { $ref: study.schema.yaml }
  us1987: { $ref: "us1987.schema.yaml#/$defs/us1987" }
  synthetic: { $ref: "us1987.schema.yaml#/$defs/synthetic" }
  downloads: { $ref: "us1987.schema.yaml#/$defs/downloads" }
  aid:
    type: object
    required: [gamma, delta, rho, gamma_se, delta_se, rho_se]
    additionalProperties: false
    properties:
      gamma: { $ref: "#/$defs/share" }
      delta: { $ref: "#/$defs/share" }
      rho: { $ref: "#/$defs/share_by_age" }
      gamma_se: { type: [number, "null"], minimum: 0 }
      delta_se: { type: [number, "null"], minimum: 0 }
      rho_se: { $ref: "#/$defs/share_by_age" }
  search:
    type: object
    required: [seed, random_starts, kappa_bounds]
    additionalProperties: false
    properties:
      seed: { $ref: "#/$defs/seed" }
      random_starts: { type: integer, minimum: 0, maximum: 1000 }
      kappa_bounds:
        type: array
        items: { type: number, exclusiveMinimum: 0 }
        minItems: 2
        maxItems: 2
  dynamic:
    type: object
    required: [discount, divorce]
    additionalProperties: false
    properties:
      discount: { $ref: "#/$defs/share" }
      divorce: { $ref: "#/$defs/share" }
  bootstrap:
    type: object
    required: [models, draws, chunks, seed]
    additionalProperties: false
    properties:
      models: { $ref: "#/$defs/models" }
      draws: { type: integer, minimum: 2 }
      chunks: { type: integer, minimum: 1 }
      seed: { $ref: "#/$defs/seed" }
  coverage:
    type: object
    required: [replications, chunks, seed]
    additionalProperties: false
    properties:
      replications: { type: integer, minimum: 2 }
      chunks: { type: integer, minimum: 1 }
      seed: { $ref: "#/$defs/seed" }
  experiments:
    type: object
    required: [grid, seed]
    additionalProperties: false
    properties:
      grid: { enum: [reduced, paper] }
      seed: { $ref: "#/$defs/seed" }
$defs:
  seed: { type: integer, minimum: 0 }
  share: { type: number, minimum: 0, maximum: 1 }
  share_by_age:
    description: One number for ages 18 to 21, or a list of four.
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
