$schema: https://json-schema.org/draft/2020-12/schema
description: One entry under `studies`.
type: object
additionalProperties: false
properties:
  singles: { $ref: "input.schema.yaml#/$defs/singles" }
  marriages: { $ref: "input.schema.yaml#/$defs/marriages" }
  people: { $ref: "input.schema.yaml#/$defs/people" }
  title:
    description: The study's title in the report. By default its name.
    type: string
  description:
    description: What the report says of the data.
    type: string
  citations:
    description: The data's sources, as the report lists them.
    type: array
    items: { type: string }
  data_sources:
    description: >-
      For the [replication package](replication.md), what you can say of each input file. It
      refits nothing.
    type: [object, "null"]
    additionalProperties: false
    properties:
      singles: &data_source
        description: Of the file under the study's key of this name.
        type: object
        additionalProperties: false
        properties:
          source:
            description: Who provides the file, and how a replicator gets it.
            type: string
          rights:
            description: Its licence or terms of use.
            type: string
          redistribute:
            description: False keeps the file out of the package. A file of persons always stays out.
            type: boolean
            default: true
      marriages: *data_source
      people: *data_source
  synthetic:
    description: True marks the exhibits and the report as synthetic.
    default: false
    type: boolean
  models:
    description: This study's own, in place of the general key.
    $ref: "config.schema.yaml#/$defs/models"
  sample_size:
    description: This study's own, in place of the general key.
    $ref: "config.schema.yaml#/$defs/sample_size"
  design:
    description: This study's own, in place of the general key.
    $ref: "config.schema.yaml#/$defs/design"
  elasticity:
    description: >-
      Your assumption, as `[low, high]`: the range in which every couple's elasticity of marriages in
      single men lies. It narrows [the conclusion](uncertainty.md#assuming-an-elasticity), and
      refits nothing. Null assumes nothing, as does `[0, 1]`.
    type: [array, "null"]
    items: { $ref: "config.schema.yaml#/$defs/share" }
    minItems: 2
    maxItems: 2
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
      time:
        description: >-
          The column of `by` that holds the periods, such as `year`. The study then forecasts from
          the past alone, and never adds periods up. Its values are numbers, labels that begin with
          a year, or labels that are listed in order under `traits`.
        type: string
      project:
        description: The periods that have singles only, whose marriages are to be forecast.
        type: array
        items: { $ref: "#/$defs/level" }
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
    description: The kind of each trait that is not to be inferred from the files.
    type: [object, "null"]
    additionalProperties:
      title: TRAIT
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
    description: >-
      The terms of the basis, by trait. `levels` is for each spouse's own value, and `gap` for the
      gap between them. `each` is an effect for every value, and `differs` one effect of any gap.
    type: [object, "null"]
    additionalProperties:
      title: TRAIT
      type: object
      additionalProperties: false
      properties:
        levels:
          default: each
          description: each, none, or the degree of a polynomial, up to 5
          $ref: "#/$defs/term"
          pattern: ^(each|none|[0-5])$
        gap:
          default: each
          description: each, differs, none, or the degree of a polynomial, up to 5
          $ref: "#/$defs/term"
          pattern: ^(each|differs|none|[0-5])$
  scenario:
    description: >-
      The counterfactual. A condition gives a trait one value, a list of values, or a range with
      `from`, `to` or both, ends included.
    $ref: "#/$defs/scenario"
  scenarios:
    description: >-
      More scenarios, each under a name of your choice. Each takes the keys of `scenario`. They share
      the fits, and each has its results in `scenarios/<name>/`.
    type: [object, "null"]
    propertyNames:
      pattern: ^(?!(description|markets|supplies|surplus)$)
      description: a name for the scenario, with that key indented under it
    additionalProperties: { $ref: "#/$defs/scenario" }
$defs:
  scenario:
    type: [object, "null"]
    additionalProperties: false
    properties:
      description:
        description: Its name in exhibits. By default, the rules in words.
        type: string
      markets: { $ref: "#/$defs/markets" }
      supplies:
        description: >-
          Rules that change the numbers of available people. They apply in order, and each has one
          of `factor`, `equal_to` and `move_to`.
        type: [array, "null"]
        items:
          type: object
          additionalProperties: false
          properties:
            markets: { $ref: "#/$defs/markets" }
            sex:
              description: Whom the rule is for. By default both sexes.
              enum: [male, female]
            where:
              description: The conditions that those people meet.
              $ref: "#/$defs/conditions"
            factor:
              description: What their number is multiplied by.
              $ref: "#/$defs/factor"
            equal_to:
              description: The other sex. Each chosen type gets as many people as that sex has of it.
              enum: [male, female]
            move_to:
              description: The level of one or more traits that they move to. They keep the others.
              type: object
              minProperties: 1
              additionalProperties: { $ref: "#/$defs/level" }
            share:
              description: The share of them that `move_to` moves.
              type: number
              minimum: 0
              maximum: 1
              default: 1
      surplus:
        description: >-
          The factor t on the matching function: one number, or a list of rules.
        type: [number, array, "null"]
        minimum: 0
        items:
          type: object
          additionalProperties: false
          required: [t]
          properties:
            markets: { $ref: "#/$defs/markets" }
            husband:
              description: The conditions that the husband meets.
              $ref: "#/$defs/conditions"
            wife:
              description: The conditions that the wife meets.
              $ref: "#/$defs/conditions"
            same:
              description: The traits in which the spouses agree.
              type: array
              items: { type: string }
            different:
              description: The traits in which they differ.
              type: array
              items: { type: string }
            t:
              description: The factor for those couples.
              $ref: "#/$defs/factor"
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
