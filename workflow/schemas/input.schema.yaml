$schema: https://json-schema.org/draft/2020-12/schema
description: The keys of a study's input files.
$defs:
  singles:
    description: The table of those who could marry. A path, or these keys.
    type: [string, object]
    minLength: 1
    additionalProperties: false
    properties:
      path: &path
        description: The file, from the working folder.
        type: string
        minLength: 1
      sheet: &sheet
        description: The sheet of a workbook, or the object in an R file. By default, the one that fits.
        type: string
      sheets: &sheets
        description: >-
          In place of sheet, several that are read as one table. It has the name of a new column, and
          for each of its values a sheet, as in `{year: {2010: first, 2019: second}}`.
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
        description: The decimal mark, where the numbers do not show it.
        enum: [point, comma]
      columns: &columns
        description: Our name for a column, and the file's header for it.
        type: object
        additionalProperties: { $ref: "#/$defs/header" }
      where: &where
        description: >-
          The rows to read. A column takes a value, a list of values, a range with from and to,
          or the values to leave out under not. A trait's name stands for both spouses.
        $ref: "#/$defs/conditions"
      recode: &recode
        description: >-
          For a trait or another column, the file's values and what each becomes. A key such as
          20-24 also takes the numbers within it.
        type: object
        additionalProperties:
          type: object
          additionalProperties: { type: [string, number] }
      totals: &totals
        description: >-
          For a trait or another column, all its levels that are totals, in both tables. By
          default they are found by their arithmetic.
        type: object
        additionalProperties:
          type: array
          items: { $ref: "#/$defs/header" }
      ignore: &ignore
        description: Columns to leave out. Rows that differ in them are added up with no warning.
        type: array
        items: { type: string }
      count: &count
        description: Each row is one person, or one marriage, as in a register.
        enum: [rows]
      table: &table
        description: The file is a cross-table, with its headers to the left of the counts and above.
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
            description: The range of the counts, as in E5:V22. A plain layout needs none.
            type: string
      margins:
        description: >-
          In place of a file, the column to the right of the marriages' matrix and the row below
          it. They hold all who were available, or those who stayed single.
        enum: [available, single]
  marriages:
    description: The table of new couples. A path, or these keys.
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
        description: Short for a table with one spouse's traits down the side, and the other's on top.
        type: object
        additionalProperties: false
        required: [rows, traits]
        properties:
          rows:
            description: Whose types are down the side.
            enum: [husband, wife]
          traits:
            description: The trait at each level of the headers, outermost first.
            type: array
            items: { type: string }
            minItems: 1
            uniqueItems: true
          cells: *cells
  people:
    description: A file with a row for each person, in place of singles and marriages.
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
          In place of household, person and spouse, where each row has the partner too: the headers
          of the partner's sex and of each trait. With no sex, partners are of the other sex.
        type: object
        minProperties: 1
        additionalProperties: { $ref: "#/$defs/header" }
      single:
        description: The conditions, as under where, that a single person meets.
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
