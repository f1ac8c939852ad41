$schema: https://json-schema.org/draft/2020-12/schema
description: The settings of the paper's data, its synthetic stand-in and the downloads.
$defs:
  us1987:
    type: object
    additionalProperties: false
    properties:
      states: { $ref: "#/$defs/set", items: { $ref: "#/$defs/state" } }
      ages: { type: array, items: { $ref: "#/$defs/age" }, minItems: 2, maxItems: 2 }
      education:
        type: object
        properties:
          HS: { type: integer, minimum: 0, maximum: 16 }
          Col: { type: integer, minimum: 1, maximum: 17 }
        additionalProperties: { type: [integer, "null"], minimum: 0, maximum: 17 }
      youngest:
        type: object
        additionalProperties: { type: [integer, "null"], minimum: 0 }
      cps_year: { type: integer, minimum: 1976, maximum: 1991 }
      cps_months: { $ref: "#/$defs/set", items: { type: integer, minimum: 1, maximum: 12 } }
      single_statuses: { $ref: "#/$defs/set", items: { type: integer, minimum: 2, maximum: 7 } }
      marriage_years: { $ref: "#/$defs/set", items: { type: integer, minimum: 1978, maximum: 1988 } }
      combine_years: { enum: [mean, sum] }
      marriage_totals:
        type: object
        propertyNames: { type: string, pattern: "^marr[78][0-9]$" }
        additionalProperties: { type: [integer, "null"], minimum: 1 }
      education_not_stated: { type: array, items: { type: integer, minimum: 0, maximum: 99 } }
      record_length: { $ref: "#/$defs/column" }
      pad_records: { type: boolean }
      columns:
        type: object
        additionalProperties: false
        properties:
          year: { type: [integer, "null"], minimum: 1 }
          state: { $ref: "#/$defs/column" }
          weight: { $ref: "#/$defs/column" }
          groom_age: { $ref: "#/$defs/column" }
          groom_age_group: { type: [integer, "null"], minimum: 1 }
          bride_age: { $ref: "#/$defs/column" }
          bride_age_group: { type: [integer, "null"], minimum: 1 }
          groom_education: { type: [integer, "null"], minimum: 1 }
          bride_education: { type: [integer, "null"], minimum: 1 }
          area:
            description: The column in which a 2 marks a state outside the registration area, or null.
            type: [integer, "null"]
            minimum: 1
      state_codes:
        description: A state's codes in the marriage files, where they are not NCHS's usual one.
        type: object
        propertyNames: { $ref: "#/$defs/state" }
        additionalProperties: { $ref: "#/$defs/set", items: { type: integer, minimum: 1, maximum: 99 } }
      ignore_checks:
        description: The checks of the marriage files that only warn when they fail.
        type: array
        items: { type: string, enum: [year, state, weight, age, age_group, state_education] }
      census_sample: { type: string, pattern: "^us1980[a-e]$" }
      retirement_age: { type: integer, minimum: 40, maximum: 100 }
  synthetic:
    type: object
    additionalProperties: false
    properties:
      seed: { type: integer, minimum: 0 }
      scale: { type: number, minimum: 0.01, maximum: 20 }
  downloads:
    type: object
    additionalProperties: false
    properties:
      folder: { type: string, minLength: 1, pattern: "^[^{}]*$" }
      ipums_url: { $ref: "#/$defs/address" }
      nber_url: { $ref: "#/$defs/address" }
      trame_url:
        description: The folder from which the two files of choo_siow_panel are downloaded.
        $ref: "#/$defs/address"
      timeout: { type: number, exclusiveMinimum: 0 }
      retries: { type: integer, minimum: 0 }
      pause: { type: number, exclusiveMinimum: 0 }
      extract_minutes: { type: number, exclusiveMinimum: 0 }
  state:
    enum:
      [AL, AK, AZ, AR, CA, CO, CT, DE, DC, FL, GA, HI, ID, IL, IN, IA, KS, KY, LA, ME, MD, MA,
       MI, MN, MS, MO, MT, NE, NV, NH, NJ, NM, NY, NC, ND, OH, OK, OR, PA, RI, SC, SD, TN, TX,
       UT, VT, VA, WA, WV, WI, WY]
  set: { type: array, minItems: 1, uniqueItems: true }
  age: { type: integer, minimum: 15, maximum: 89 }
  column: { type: integer, minimum: 1 }
  address: { type: string, pattern: "^https?://[^/]" }
