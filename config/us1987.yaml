# The paper's data, its synthetic stand-in and the downloads. See docs/data.md.

us1987:
  states: [CA, CT, HI, IL, KS, KY, LA, ME, MS, MO, MT, NE, NH, NY, NC, RI, TN, UT, VT, VA, WI, WY]
  ages: [16, 75]
  education: { HS: 0, Col: 13, GS: 17 }
  youngest: { GS: 23 }

  cps_year: 1986
  cps_months: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]
  single_statuses: [3, 4, 5, 6, 7]

  marriage_years: [1987, 1988]
  combine_years: mean
  marriage_totals: { marr87: 1874243, marr88: 1886657 }
  education_not_stated: [88, 99]
  record_length: 140
  pad_records: false
  columns:
    year: 1
    state: 8
    weight: 18
    groom_age: 41
    groom_age_group: 43
    bride_age: 70
    bride_age_group: 72
    groom_education: null
    bride_education: null
    area: 79
  state_codes: {}
  ignore_checks: []

  census_sample: us1980b
  retirement_age: 62

synthetic:
  seed: 1986
  scale: 1

downloads:
  folder: resources/raw
  ipums_url: https://api.ipums.org
  nber_url: https://data.nber.org/marriage
  trame_url: https://raw.githubusercontent.com/TraME-Project/TraME-Datasets/3aac0cd3ff37e6ecafe1992a0a5ecba7b87d8565/who_marries_whom_and_why/formatted
  timeout: 60
  retries: 6
  pause: 2
  extract_minutes: 180
