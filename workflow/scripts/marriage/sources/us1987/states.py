"""The states, and their codes in the CPS (FIPS) and in the marriage files (NCHS)."""

# In the alphabetical order of their names, which is the order of both sets of codes.
_POSTAL_CODES = (
    "AL AK AZ AR CA CO CT DE DC FL GA HI ID IL IN IA KS KY LA ME MD MA MI MN MS MO "
    "MT NE NV NH NJ NM NY NC ND OH OK OR PA RI SC SD TN TX UT VT VA WA WV WI WY"
)
_REPORTING = "CA CT HI IL KS KY LA ME MS MO MT NE NH NY NC RI TN UT VT VA WI WY"
_UNUSED_FIPS = (3, 7, 14, 43, 52)

STATES = tuple(_POSTAL_CODES.split())
REPORTING_EDUCATION = tuple(_REPORTING.split())
FIPS = dict(zip(STATES, (c for c in range(1, 57) if c not in _UNUSED_FIPS), strict=True))

UNREGISTERED = ("AZ", "AR", "NV", "NM", "ND", "OK", "TX", "WA")  # outside the registration area

# One source gives 32 for upstate New York and 33 for the city. In the usual list 32 is New
# Mexico. Records of code 32 count only where registration_area finds them to be New York's.
NEW_MEXICO, NEW_YORK = 32, 33
NCHS: dict[str, tuple[int, ...]] = {state: (code,) for code, state in enumerate(STATES, 1)}
NCHS |= {"NM": (), "NY": (NEW_MEXICO, NEW_YORK)}
NCHS_CODES = range(1, 55)
TERRITORIES = (52, 53, 54)  # the files hold Puerto Rico and the Virgin Islands

# These sent NCHS every record of 1988, by its technical appendix. So did New York outside the city,
# which the state's code may not tell apart.
COMPLETE_IN_1988 = ("FL", "IL", "ME", "MO", "MT", "NE", "NH", "RI", "SC", "VT", "VA", "WI")
