$schema: https://json-schema.org/draft/2020-12/schema
description: The settings of the paper's data, its synthetic stand-in and the downloads.
$defs:
  us1987: { type: object }
  synthetic: { type: object }
  downloads: { type: object }
