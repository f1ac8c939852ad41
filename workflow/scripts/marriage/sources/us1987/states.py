"""The states, and their codes in the CPS (FIPS) and in the marriage files (NCHS)."""

from collections.abc import Iterable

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

# One source gives 32 for upstate New York and 33 for the city. In the usual list 32 is New
# Mexico, which is outside the registration area, so either way both codes are New York's.
NCHS: dict[str, tuple[int, ...]] = {state: (code,) for code, state in enumerate(STATES, 1)}
NCHS |= {"NM": (), "NY": (32, 33)}
NCHS_CODES = range(1, 55)  # 52 to 54 are territories


def nchs_codes(states: Iterable[str]) -> list[int]:
    return [code for state in states for code in NCHS[state]]
