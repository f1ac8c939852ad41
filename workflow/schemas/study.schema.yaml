$schema: https://json-schema.org/draft/2020-12/schema
description: One entry under `studies`.
type: object
properties:
  models: { $ref: "config.schema.yaml#/$defs/models" }
  sample_size: { $ref: "config.schema.yaml#/$defs/sample_size" }
