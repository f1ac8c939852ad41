$schema: https://json-schema.org/draft/2020-12/schema
description: One entry under `studies`; config/README.md explains each key.
type: object
additionalProperties: false
properties:
  singles: { $ref: "input.schema.yaml#/$defs/singles" }
  marriages: { $ref: "input.schema.yaml#/$defs/marriages" }
  people: { $ref: "input.schema.yaml#/$defs/people" }
  title: { type: string }
  description: { type: string }
  citations: { type: array, items: { type: string } }
  synthetic: { type: boolean }
  models: { $ref: "config.schema.yaml#/$defs/models" }
  sample_size: { $ref: "config.schema.yaml#/$defs/sample_size" }
  design: { $ref: "config.schema.yaml#/$defs/design" }
  markets:
    description: Several markets in one study, which share their parameters.
    type: [object, "null"]
    additionalProperties: false
    properties:
      by:
        description: The columns of both input tables that tell the markets apart.
        type: array
        items: { type: string }
        minItems: 1
        uniqueItems: true
      own:
        description: >-
          What each market has of its own: a term such as `constant`, all the terms of
          `husband_age` or `age_gap`, or one coefficient such as `alpha[constant]`. The default is
          `[constant]`, and `[]` shares everything.
        type: array
        items: { type: string }
        uniqueItems: true
  traits:
    type: [object, "null"]
    additionalProperties:
      description: numeric, unordered, or the list of its levels from low to high
      type: [string, array]
      pattern: ^(numeric|unordered)$
      items: { $ref: "#/$defs/level" }
      minItems: 1
      uniqueItems: true
  formula:
    description: >-
      The basis of every model as a formula in `husband_TRAIT` and `wife_TRAIT`, in place of `terms`:
      one text, or one for each surplus. Only listed functions and operators are allowed.
    type: [string, object, "null"]
    minLength: 1
    additionalProperties: false
    properties:
      phi:
        description: For the models with one surplus. By default, the columns of `alpha` and `gamma`.
        type: string
      alpha:
        description: For the husband's surplus, given together with `gamma`. By default `phi`.
        type: string
      gamma:
        description: For the wife's surplus, given together with `alpha`. By default `phi`.
        type: string
  terms:
    type: [object, "null"]
    additionalProperties:
      type: object
      additionalProperties: false
      properties:
        levels:
          description: each, none, or the degree of a polynomial, up to 5
          $ref: "#/$defs/term"
          pattern: ^(each|none|[0-5])$
        gap:
          description: each, differs, none, or the degree of a polynomial, up to 5
          $ref: "#/$defs/term"
          pattern: ^(each|differs|none|[0-5])$
  scenario:
    type: [object, "null"]
    additionalProperties: false
    properties:
      description: { type: string }
      markets: { $ref: "#/$defs/markets" }
      supplies:
        type: [array, "null"]
        items:
          type: object
          additionalProperties: false
          required: [factor]
          properties:
            markets: { $ref: "#/$defs/markets" }
            sex: { enum: [male, female] }
            where: { $ref: "#/$defs/conditions" }
            factor: { $ref: "#/$defs/factor" }
      surplus:
        type: [number, array, "null"]
        minimum: 0
        items:
          type: object
          additionalProperties: false
          required: [t]
          properties:
            markets: { $ref: "#/$defs/markets" }
            husband: { $ref: "#/$defs/conditions" }
            wife: { $ref: "#/$defs/conditions" }
            same: { type: array, items: { type: string } }
            different: { type: array, items: { type: string } }
            t: { $ref: "#/$defs/factor" }
$defs:
  level: { type: [string, number] }
  factor: { type: number, minimum: 0 }
  term: { type: [string, integer], minimum: 0, maximum: 5 }
  markets:
    description: >-
      The markets that a scenario or one of its rules is limited to: conditions on the `by`
      columns, or a list of the markets' names.
    type: [string, number, array, object]
    items: { $ref: "#/$defs/level" }
    minItems: 1
    minProperties: 1
    additionalProperties: { $ref: "#/$defs/conditions/additionalProperties" }
  conditions:
    type: object
    additionalProperties:
      type: [string, number, array, object]
      items: { $ref: "#/$defs/level" }
      minItems: 1
      minProperties: 1
      additionalProperties: false
      properties:
        from: { $ref: "#/$defs/level" }
        to: { $ref: "#/$defs/level" }
