# The paper's data, its synthetic stand-in and the downloads. docs/data.md explains each key.

us1987:
  cps_year: 1986
  marriage_years: [1987, 1988]
  census_sample: us1980b

downloads:
  folder: resources/raw
  timeout: 60
  retries: 6
