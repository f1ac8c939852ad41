"""A tiny synthetic market as two files, for the tests of the readers."""

import pandas as pd

from marriage.user_files.study import read_inputs

SINGLES = """sex,age,education,region,available
male,20,HS,Québec,12345.5
male,25,Col,New York,2300
male,25,HS,New York,980.25
male,30,GS,Québec,4100
female,20,HS,Québec,11000
female,25,Col,New York,1250400
female,30,Col,Québec,3020
"""
MARRIAGES = """\
husband_age,husband_education,husband_region,wife_age,wife_education,wife_region,marriages
20,HS,Québec,20,HS,Québec,1500
20,HS,Québec,25,Col,New York,12.5
25,Col,New York,25,Col,New York,1210
25,HS,New York,20,HS,Québec,40
30,GS,Québec,30,Col,Québec,1001.25
30,GS,Québec,25,Col,New York,7
"""


def read(folder, singles=SINGLES, marriages=MARRIAGES, options=None, **settings):
    """Read a study from these contents. The `options` are the singles file's."""
    for name, content in {"singles": singles, "marriages": marriages}.items():
        path = folder / f"{name}.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        settings[name] = {"path": str(path)}
    settings["singles"] |= options or {}
    return read_inputs(settings, "studies.mine")


def assert_same(found, expected):
    assert found.market.traits == expected.market.traits
    for table in ("singles", "marriages"):
        tables = (getattr(inputs.market, table) for inputs in (found, expected))
        pd.testing.assert_frame_equal(*tables, check_exact=True)
