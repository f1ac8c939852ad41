$schema: https://json-schema.org/draft/2020-12/schema
description: The settings of the paper's data, its synthetic stand-in and the downloads.
$defs:
  us1987:
    type: object
    additionalProperties: false
    properties:
      states:
        description: The states, by their postal codes. The default is the paper's 22.
        $ref: "#/$defs/set"
        items: { $ref: "#/$defs/state" }
      ages:
        description: The first and the last age.
        type: array
        items: { $ref: "#/$defs/age" }
        minItems: 2
        maxItems: 2
      education:
        description: >-
          The fewest years of schooling in each education group. You can add a group, or remove one
          by setting it to null.
        type: object
        properties:
          HS:
            description: The fewest years in the high-school group, which cannot be removed.
            type: integer
            minimum: 0
            maximum: 16
          Col:
            description: The fewest years in the college group, which cannot be removed.
            type: integer
            minimum: 1
            maximum: 17
        additionalProperties: { type: [integer, "null"], minimum: 0, maximum: 17 }
      youngest:
        description: The youngest age at which people can be in each education group.
        type: object
        additionalProperties: { type: [integer, "null"], minimum: 0 }
      cps_year:
        description: >-
          The year of the survey of singles. It must be one in which EDUC counts years of schooling.
          The cohorts of Table 3 are those of 1986 whatever year you choose.
        type: integer
        minimum: 1976
        maximum: 1991
      cps_months:
        description: The months to average.
        $ref: "#/$defs/set"
        items: { type: integer, minimum: 1, maximum: 12 }
      single_statuses:
        description: The codes of marital status (MARST) that count as single.
        $ref: "#/$defs/set"
        items: { type: integer, minimum: 2, maximum: 7 }
      marriage_years:
        description: The years of the marriages.
        $ref: "#/$defs/set"
        items: { type: integer, minimum: 1978, maximum: 1988 }
      combine_years:
        description: Whether the marriages of those years are averaged or summed.
        enum: [mean, sum]
      marriage_totals:
        description: Each file's known sum of weights. Null skips the check.
        type: object
        propertyNames: { type: string, pattern: "^marr[78][0-9]$" }
        additionalProperties: { type: [integer, "null"], minimum: 1 }
      education_not_stated:
        description: The marriage files' codes for a missing education.
        type: array
        items: { type: integer, minimum: 0, maximum: 99 }
      record_length:
        description: The number of characters in a marriage record.
        $ref: "#/$defs/column"
      pad_records:
        description: Accept marriage records with too few or too many trailing blanks.
        type: boolean
      columns:
        description: The first column of each field of a marriage record, counting from 1.
        type: object
        additionalProperties: false
        properties:
          year:
            description: The year's last digit. If null, it is not read.
            type: [integer, "null"]
            minimum: 1
          state:
            description: The state.
            $ref: "#/$defs/column"
          weight:
            description: The record's weight.
            $ref: "#/$defs/column"
          groom_age:
            description: The groom's age.
            $ref: "#/$defs/column"
          groom_age_group:
            description: The groom's age group. If null, it is not read.
            type: [integer, "null"]
            minimum: 1
          bride_age:
            description: The bride's age.
            $ref: "#/$defs/column"
          bride_age_group:
            description: The bride's age group. If null, it is not read.
            type: [integer, "null"]
            minimum: 1
          groom_education:
            description: >-
              The groom's years of schooling. If null, [the field is
              found](data.md#the-education-columns) from the data.
            type: [integer, "null"]
            minimum: 1
          bride_education:
            description: The bride's years of schooling. If null, the field is found from the data.
            type: [integer, "null"]
            minimum: 1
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
        description: >-
          The checks of the marriage files that are to give a warning, and not an error, if they
          fail.
        type: array
        items: { type: string, enum: [year, state, weight, age, age_group, state_education] }
      census_sample:
        description: >-
          The IPUMS sample: `us1980b` is the 1% sample, and `us1980a` the 5%.
        type: string
        pattern: "^us1980[a-e]$"
      retirement_age:
        description: From this age a father out of the labour force is retired.
        type: integer
        minimum: 40
        maximum: 100
  synthetic:
    type: object
    additionalProperties: false
    properties:
      seed:
        description: The same seed gives the same files.
        type: integer
        minimum: 0
      scale:
        description: >-
          Multiplies the records and the population. A small sample has types with nobody available.
        type: number
        minimum: 0.01
        maximum: 20
  downloads:
    type: object
    additionalProperties: false
    properties:
      folder:
        description: Where downloads are kept. Several working folders can share one.
        type: string
        minLength: 1
        pattern: "^[^{}]*$"
      ipums_url:
        description: IPUMS's API. It must be at ipums.org, or on this machine.
        $ref: "#/$defs/address"
      nber_url:
        description: The folder with the marriage files.
        $ref: "#/$defs/address"
      trame_url:
        description: The folder from which the two files of choo_siow_panel are downloaded.
        $ref: "#/$defs/address"
      timeout:
        description: How many seconds without a reply make an attempt fail.
        type: number
        exclusiveMinimum: 0
      retries:
        description: How many times to try again after a failed attempt.
        type: integer
        minimum: 0
      pause:
        description: The seconds before the first retry or status check. It then doubles.
        type: number
        exclusiveMinimum: 0
      extract_minutes:
        description: How many minutes one run waits for IPUMS to make an extract.
        type: number
        exclusiveMinimum: 0
  state:
    enum:
      [AL, AK, AZ, AR, CA, CO, CT, DE, DC, FL, GA, HI, ID, IL, IN, IA, KS, KY, LA, ME, MD, MA,
       MI, MN, MS, MO, MT, NE, NV, NH, NJ, NM, NY, NC, ND, OH, OK, OR, PA, RI, SC, SD, TN, TX,
       UT, VT, VA, WA, WV, WI, WY]
  set: { type: array, minItems: 1, uniqueItems: true }
  age: { type: integer, minimum: 15, maximum: 89 }
  column: { type: integer, minimum: 1 }
  address: { type: string, pattern: "^https?://[^/]" }
