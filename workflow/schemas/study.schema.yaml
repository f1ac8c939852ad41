$schema: https://json-schema.org/draft/2020-12/schema
description: One entry under `studies`.
type: object
additionalProperties: false
properties:
  singles: { $ref: "input.schema.yaml#/$defs/singles" }
  marriages: { $ref: "input.schema.yaml#/$defs/marriages" }
  people: { $ref: "input.schema.yaml#/$defs/people" }
  title:
    description: The study's title in the report. The default is its name.
    type: string
  description:
    description: A description of the data, for the report.
    type: string
  citations:
    description: The data's sources, as the report lists them.
    type: array
    items: { type: string }
  data_sources:
    description: >-
      Where each input file comes from and whether it may be passed on, for the [replication
      package](replication.md). If you change it, no model is fitted again.
    type: [object, "null"]
    additionalProperties: false
    properties:
      singles: &data_source
        description: The source and the rights of the input file with this key.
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
            description: >-
              If false, the file stays out of the package. A file of persons always stays out.
            type: boolean
            default: true
      marriages: *data_source
      people: *data_source
  synthetic:
    description: If true, the exhibits and the report are labelled synthetic.
    default: false
    type: boolean
  models:
    description: The value for this study, in place of the top-level key of the same name.
    $ref: "config.schema.yaml#/$defs/models"
  sample_size:
    description: The value for this study, in place of the top-level key of the same name.
    $ref: "config.schema.yaml#/$defs/sample_size"
  design:
    description: The value for this study, in place of the top-level key of the same name.
    $ref: "config.schema.yaml#/$defs/design"
  elasticity:
    description: >-
      A range `[low, high]` in which you assume that every couple's elasticity of marriages in
      single men lies. It narrows [the conclusion](uncertainty.md#assuming-an-elasticity), and no
      model is fitted again. Null assumes nothing, and so does `[0, 1]`.
    type: [array, "null"]
    items: { $ref: "config.schema.yaml#/$defs/share" }
    minItems: 2
    maxItems: 2
  markets:
    description: Fits [several markets](several_markets.md) together, with shared parameters.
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
          The column of `by` that holds the periods, such as `year`. The study then [forecasts from
          the past alone](time.md), and never adds periods up. The periods must be numbers, labels
          that begin with a year, or labels that you list in order under `traits`.
        type: string
      project:
        description: The periods that have singles only, whose marriages are to be forecast.
        type: array
        items: { $ref: "#/$defs/level" }
        minItems: 1
        uniqueItems: true
      own:
        description: >-
          The coefficients that the markets do not share. List a term such as `constant`, all the
          terms of `husband_age` or `age_gap`, or one coefficient such as `alpha[constant]`. The
          default is `[constant]`, and `[]` shares everything.
        type: array
        items: { type: string }
        uniqueItems: true
  traits:
    description: >-
      The [kind of each trait](markets.md#traits), where you do not want it inferred from the files.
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
      A [formula](formulas.md#formulas-in-a-config) for every model's surplus, in place of `terms`.
      It uses the columns `husband_TRAIT` and `wife_TRAIT`. Give one text, or one for each surplus.
    type: [string, object, "null"]
    minLength: 1
    additionalProperties: false
    properties:
      phi:
        description: >-
          The formula for models with a single surplus. The default has the columns of both `alpha`
          and `gamma`.
        type: string
      alpha:
        description: >-
          The formula for the husband's utility. Give it together with `gamma`. The default is
          `phi`.
        type: string
      gamma:
        description: >-
          The formula for the wife's utility. Give it together with `alpha`. The default is `phi`.
        type: string
  terms:
    description: >-
      The [terms](markets.md#terms) on which the surplus depends, for each trait. The key `levels`
      is for each spouse's own value, and `gap` is for the gap between them. The value `each` gives
      an effect for every value or gap, and `differs` gives one effect for any gap at all.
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
      The [change whose effect you want to know](scenarios.md). A condition in it gives a trait one
      value, a list of values, or a range with `from`, `to` or both. A range includes its ends.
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
        description: The scenario's name in the exhibits. The default is its rules in words.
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
              description: The sex to which the rule applies. The default is both.
              enum: [male, female]
            where:
              description: The conditions that choose the people to whom the rule applies.
              $ref: "#/$defs/conditions"
            factor:
              description: The factor by which their number is multiplied.
              $ref: "#/$defs/factor"
            equal_to:
              description: >-
                The other sex. Each chosen type gets as many people as the same type of that sex
                has.
              enum: [male, female]
            move_to:
              description: >-
                The new level of one or more of their traits. They keep their other traits.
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
          A factor t that multiplies the matching function. Give one number for all couples, or a
          list of rules.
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
              description: The traits in which the spouses differ.
              type: array
              items: { type: string }
            t:
              description: The factor for the chosen couples. A factor of 0 bans their marriages.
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
