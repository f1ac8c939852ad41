$schema: https://json-schema.org/draft/2020-12/schema
description: The keys of a study's input files.
$defs:
  singles:
    description: The table of those who could marry. Give its path, or the keys below.
    type: [string, object]
    minLength: 1
    additionalProperties: false
    properties:
      path: &path
        description: The file's path, relative to the working folder.
        type: string
        minLength: 1
      sheet: &sheet
        description: >-
          The sheet of a workbook, or the object in an R file. The default is the one that has the
          right columns.
        type: string
      sheets: &sheets
        description: >-
          Several sheets to read as one table, in place of `sheet`. Give the name of a new column,
          and a sheet for each of its values, as in `{year: {2010: first, 2019: second}}`.
        type: object
        minProperties: 1
        maxProperties: 1
        additionalProperties:
          type: object
          minProperties: 1
          additionalProperties: { type: string }
      encoding: &encoding
        description: The code page of a text file with no byte-order mark, such as cp1250 or gbk.
        type: string
      decimal: &decimal
        description: The decimal mark. It is needed only if every number could be read in two ways.
        enum: [point, comma]
      columns: &columns
        description: >-
          The file's headers for the columns that the workflow needs, as in `{age: Alter}`.
        type: object
        additionalProperties: { $ref: "#/$defs/header" }
      where: &where
        description: >-
          Conditions on the rows to keep. Give a column one value, a list of values, a range with
          `from` and `to`, or values to leave out under `not`. A condition on a trait applies to
          both spouses.
        $ref: "#/$defs/conditions"
      recode: &recode
        description: >-
          New values for the codes in a column, as in `{sex: {1: male, 2: female}}`. A code such as
          `20-24` also matches the numbers within that range.
        type: object
        additionalProperties:
          type: object
          additionalProperties: { type: [string, number] }
      totals: &totals
        description: >-
          All the levels of a column that are totals, and so are to be left out of both tables. By
          default, a level is taken for a total if it is the sum of others.
        type: object
        additionalProperties:
          type: array
          items: { $ref: "#/$defs/header" }
      ignore: &ignore
        description: Columns to leave out. Rows that differ in them are added up with no warning.
        type: array
        items: { type: string }
      count: &count
        description: Set this to `rows` if each row is one person or one marriage, as in a register.
        enum: [rows]
      table: &table
        description: >-
          Describes a [cross-table](published_data.md#a-cross-table), which has headers both to the
          left of its counts and above them.
        type: object
        additionalProperties: false
        required: [side, top]
        properties:
          side: &levels
            description: >-
              A name for each level of the headers to the left, outermost first, such as sex, age,
              husband_age or year. Headings between the rows are the outermost.
            type: array
            items: { type: string }
            minItems: 1
            uniqueItems: true
          top:
            <<: *levels
            description: A name for each level of the headers above, outermost first.
          cells: &cells
            description: >-
              The cells that hold the counts, as in `E5:V22`. They are usually found without this
              key.
            type: string
      margins:
        description: >-
          Reads the singles from the column to the right of the marriages' matrix and the row below
          it, in place of a file. Write `available` if these count all who could marry, or `single`
          if they count those who stayed single.
        enum: [available, single]
  marriages:
    description: The table of new couples. Give its path, or the keys below.
    type: [string, object]
    minLength: 1
    additionalProperties: false
    required: [path]
    properties:
      path: *path
      sheet: *sheet
      sheets: *sheets
      encoding: *encoding
      decimal: *decimal
      columns: *columns
      where: *where
      recode: *recode
      totals: *totals
      ignore: *ignore
      count: *count
      table: *table
      matrix:
        description: >-
          Describes a cross-table with one spouse's traits down the side and the other's along the
          top.
        type: object
        additionalProperties: false
        required: [rows, traits]
        properties:
          rows:
            description: The spouse whose traits are down the side.
            enum: [husband, wife]
          traits:
            description: The trait at each level of the headers, outermost first.
            type: array
            items: { type: string }
            minItems: 1
            uniqueItems: true
          cells: *cells
  people:
    description: >-
      A [file with a row for each person](published_data.md#a-file-of-persons), in place of
      `singles` and `marriages`.
    type: object
    additionalProperties: false
    required: [path, single, newly_married, columns]
    properties:
      path: *path
      household:
        description: >-
          The column, or the columns, that identify the household. It may be left out if no two
          persons in the file have the same number.
        type: array
        items: { type: string }
      person:
        description: The column of the person's number in the household.
        type: string
      spouse:
        description: The column of the spouse's number.
        type: string
      partner:
        description: >-
          The headers of the partner's sex and traits, if each row describes the partner too. It
          takes the place of `household`, `person` and `spouse`. If you give no sex, every partner
          is taken to be of the other sex.
        type: object
        minProperties: 1
        additionalProperties: { $ref: "#/$defs/header" }
      single:
        description: The conditions that a single person meets, written as under `where`.
        $ref: "#/$defs/conditions"
        minProperties: 1
      newly_married:
        description: The conditions that a person who married in the period meets.
        $ref: "#/$defs/conditions"
        minProperties: 1
      columns:
        description: The headers of sex, weight and each trait. With no weight, each row counts once.
        type: object
        additionalProperties: { $ref: "#/$defs/header" }
      where: *where
      recode: *recode
      sheet: *sheet
      encoding: *encoding
      decimal: *decimal
  header: { type: [string, number] }
  value: { type: [string, number, boolean] }
  conditions:
    type: object
    additionalProperties:
      type: [string, number, boolean, array, object]
      items: { $ref: "#/$defs/value" }
      minItems: 1
      minProperties: 1
      additionalProperties: false
      properties:
        from: { description: The least number or band to keep., type: [number, string] }
        to: { description: The greatest number or band to keep., type: [number, string] }
        not:
          description: A value, or the values, to leave out.
          type: [string, number, boolean, array]
          items: { $ref: "#/$defs/value" }
