"""The README and the pages of the manual hold together."""

import re
import sys

import pytest
import yaml

import config_keys
from marriage.exhibits.report.glossary import TERMS
from marriage.models import MODELS
from runner import ROOT, run

README = ROOT / "README.md"
PAGES = sorted([*ROOT.glob("docs/*.md"), *ROOT.glob("docs/tutorials/*.md")])


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [README, ROOT / "config/README.md", *PAGES], ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readme_lists_every_page():
    """But for those that only bring a file from outside docs/ into the site."""
    pages = [page.relative_to(ROOT) for page in PAGES if prose(page).strip()]
    assert [page for page in pages if f"]({page})" not in prose(README)] == []


def test_every_key_of_the_config_is_described_and_on_the_page_of_keys():
    def names(schema):
        if isinstance(schema, dict):
            yield from schema.get("properties", {})
            for part in schema.values():
                yield from names(part)

    keys = config_keys.all_keys()
    assert [path for path, schema in keys.items() if not schema.get("description")] == []
    page = config_keys.page()
    for file in config_keys.SCHEMAS.glob("*.yaml"):
        missing = set(names(yaml.safe_load(file.read_bytes()))) - {path[-1] for path in keys}
        assert missing <= {"from", "to", "not"}, "conditions are explained where they are used"
    assert "**`kappa_bounds`** *list; default `[0.0001, 1000]`*" in page


def test_the_table_of_models_has_them_all():
    assert [name for name in MODELS if f"`{name}`" not in prose(ROOT / "config/README.md")] == []


def test_the_readmes_example_runs():
    code = re.search(r"```python\n(.*?)```", README.read_text(encoding="utf-8"), re.S)[1]
    printed = run(sys.executable, "-c", code, cwd=ROOT / "workflow" / "scripts").stdout
    assert len(re.findall(r"\d\.\d+", printed)) == 4


def test_the_glossary_has_every_term_of_the_report():
    defined = " | ".join(re.findall(r"\*\*(.*?)\*\*", prose(ROOT / "docs/glossary.md")))
    missing = [
        term.name for term in TERMS if not re.search(rf"\b({term.pattern})\b", defined, re.I)
    ]
    assert missing == []
