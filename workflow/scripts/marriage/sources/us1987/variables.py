"""The IPUMS variables that the study needs, and their codes."""

CPS_VARIABLES = ("YEAR", "MONTH", "STATEFIP", "AGE", "SEX", "MARST", "EDUC", "WTFINL")
CENSUS_VARIABLES = (
    *("YEAR", "SERIAL", "PERNUM", "PERWT", "AGE", "MARST"),
    *("MOMLOC", "POPLOC", "DISABWRK", "LABFORCE"),
)

MARITAL_STATUSES = {
    1: "married, spouse present",
    2: "married, spouse absent",
    3: "separated",
    4: "divorced",
    5: "widowed",
    6: "never married",
    7: "widowed or divorced",
    9: "not in universe",
}
WIDOWED = 5
PREVENTED_FROM_WORK = 3  # DISABWRK
OUT_OF_LABOUR_FORCE = 1  # LABFORCE
ASEC = 1  # ASECFLAG

# EDUC in the CPS, by completed years of schooling. A code for several grades is under the
# highest. The first code of each year is the one that the stand-in writes.
EDUC_BY_YEARS = (
    *((2,), (11,), (12,), (13,), (14, 10), (21,), (22, 20), (31,), (32, 30), (40,), (50,), (60,)),
    *((72, 70, 71, 73), (80, 81), (90, 91, 92), (100,), (110, 111), (121, 120)),
    (122, 123, 124, 125),
)
EDUC_NOT_STATED = (0, 1, 999)
