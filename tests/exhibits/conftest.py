import os
import shutil

import pytest

from exhibits.made_up import AWKWARD, Study


@pytest.fixture(scope="session")
def paper(tmp_path_factory):
    """Every exhibit of a study shaped like the paper's."""
    return Study(
        tmp_path_factory.mktemp("paper"), aid=True, synthetic=True, named=("half",)
    ).make_all()


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    """A user's study with no numeric trait, whose labels are markup in one language or another."""
    folder = tmp_path_factory.mktemp("awkward")
    checks = ({"code": "thin_cells", "message": "Cells are thin."},)
    return Study(
        folder, (AWKWARD,), ("tu", "dagsvik"), scale=50, checks=checks, named=("a_b", "c.d")
    ).make_all()


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium,
            chromium_sandbox=os.geteuid() != 0,
            args=["--disable-background-networking"],
        )
