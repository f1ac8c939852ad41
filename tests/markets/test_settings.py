import pytest
import yaml
from snakemake.common.configfile import load_configfile

from marriage.config import settings
from marriage.config.errors import SetupError
from matchfn_workflow import launcher
from runner import ROOT

NAMED = "studies: {choo_siow: {scenarios: {%s}}}"
FILES = "singles: s.csv, marriages: m.csv"
FILE = "studies: {a: {singles: s.csv, marriages: {path: m.csv, %s}}}"
PEOPLE = "{path: p, person: A, spouse: B, single: {C: 1}, newly_married: {D: 1}, columns: {}}"


def load(text):
    return settings.load(ROOT, yaml.safe_load(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("studies: {choo_siow: {formula: 'open(wife_age)'}}", "formula: .* no function 'open'"),
        ("studies: {choo_siow: {formula: {alpha: '1'}}}", "both alpha and gamma"),
        ("studies: {choo_siow: {formula: {alfa: '1'}}}", "Did you mean 'alpha'"),
        (
            "studies: {choo_siow: {formula: '1', terms: {age: {gap: 2}}}}",
            "takes the place of terms",
        ),
        ("studies: {us1987: {formula: '1'}}", "the paper's two specifications"),
        ("modles: [tu]", "no key 'modles'. Did you mean 'models'"),
        ("search: {sede: 1}", "search: there is no key 'sede'. Did you mean 'seed'"),
        (f"studies: {{a: {{{FILES}, senario: 1}}}}", "studies.a: .*Did you mean 'scenario'"),
        ("studies: {a: {singles: s.csv}}", "studies.a needs the path of a file under marriages"),
        (f"studies: {{a: {{{FILES}, people: {PEOPLE}}}}}", "people takes the place of singles"),
        ("studies: {a: {people: {path: p.csv}}}", "people needs single, newly_married"),
        (f"studies: {{a: {{people: {PEOPLE.replace('person', 'sheet')}}}}}", "or else partner"),
        (
            f"studies: {{a: {{people: {PEOPLE[:-1]}, partner: {{age: E}}}}}}}}",
            "partner takes the place of person",
        ),
        (FILE % "table: {side: [age], top: [age]}", "age under both side and top"),
        (FILE % "table: {side: a, top: b}, count: rows", "has table and count"),
        (FILE % "sheet: a, sheets: {year: {1: b}}", "has sheet and sheets"),
        ("studies: {a: {singles: {margins: single}, marriages: m.csv}}", "needs a matrix"),
        ("studies: {a: {singles: {sheet: x}, marriages: m.csv}}", "singles needs path"),
        ("studies: {choo_soiw: {models: [tu]}}", "built-in study 'choo_siow'"),
        (f"studies: {{choo_siow: {{{FILES}}}}}", "is a built-in study"),
        ("studies: {us1987: {scenario: {surplus: 2}}}", "set under aid"),
        (f"studies: {{../a: {{{FILES}}}}}", "cannot name a folder"),
        (f"studies: {{my study: {{{FILES}}}}}", "cannot name a folder"),
        (f"studies: {{experiments: {{{FILES}}}}}", "results/experiments is in use"),
        (f"studies: {{a: {{{FILES}}}, A: {{{FILES}}}}}", "results/A is in use"),
        ("only: [choo_sow]", "only: there is no study 'choo_sow'. Did you mean 'choo_siow'"),
        ("models: [etu_1, etu_1.0]", "etu_1 and etu_1.0 are one model"),
        ("models: [tu, etu_0]", "models, item 2: 'etu_0' is not allowed. It takes ntu, tu"),
        ("search: {kappa_bounds: [10, 1]}", "10 is not below 1"),
        ("search: {kappa_bounds: [1, .inf]}", "kappa_bounds: inf is not a finite number"),
        ("sample_size: 1,500", "sample_size needs a number"),
        ("bootstrap: {draws: 5}", "10 jobs cannot share 5 draws"),
        ("studies: {choo_siow: {terms: {age: {gap: 9}}}}", "terms.age.gap: 9 is greater"),
        ("studies: {choo_siow: {scenario: {supplies: [{sex: male}]}}}", "item 1 needs factor"),
        (
            NAMED % "a: {supplies: [{factor: 2, equal_to: male}]}",
            "a.supplies, item 1 has factor and",
        ),
        (NAMED % "a: {supplies: [{sex: male, equal_to: male}]}", "are both male"),
        (NAMED % "a: {supplies: [{factor: 2, share: 0.5}]}", "share goes with move_to"),
        (NAMED % "a: {supplies: [{move_to: {age: 20}, share: 20}]}", "share: 20 is greater"),
        (NAMED % "a: {suplies: []}", "scenarios.a: .*Did you mean 'supplies'"),
        (NAMED % "a: {description: Nothing}", "scenarios.a changes nothing"),
        (NAMED % "../a: {surplus: 2}", "cannot name a folder"),
        (NAMED % "a: {surplus: 2}, A: {surplus: 3}", "that names the scenario a"),
        (NAMED % "main: {surplus: 2}", "Choose another name"),
        (NAMED % "surplus: 2", "a name for the scenario"),
        (f"studies: {{a: {{{FILES}, traits: {{owner: [no, yes]}}}}}}", "put it in quotes"),
    ],
)
def test_a_mistake_is_named(text, message):
    with pytest.raises(SetupError, match=message):
        load(text)


def test_plain_meanings_are_taken():
    config = load(f"""
        only: 2020
        models: TU
        sample_size: 1e5
        search: {{seed: "7", kappa_bounds: [1e-3, 1e3]}}
        bootstrap:
        studies: {{2020: {{{FILES}, synthetic: "true", scenario: {{supplies: {{factor: "2"}}}}}}}}
    """)
    assert (config["only"], config["models"], config["sample_size"]) == (["2020"], ["tu"], 1e5)
    assert config["search"]["seed"] == 7 and config["search"]["kappa_bounds"] == [0.001, 1000]
    assert config["bootstrap"] == load("{}")["bootstrap"]
    assert config["studies"]["2020"]["synthetic"] is True
    assert config["studies"]["2020"]["scenario"] == {"supplies": [{"factor": 2}]}


def test_a_scenario_replaces_the_default_whole():
    config = load("studies: {choo_siow: {scenario: {surplus: 2}}}")
    assert settings.study_setting(config, "choo_siow", "scenario") == {"surplus": 2}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("studies: {}\nonly: []\nstudies: {}\n", "line 3: the key 'studies' is repeated"),
        ("only: []\nstudies: {a: {title: 2019-02-30}}", "line 2: 2019-02-30 is no valid date"),
        ("only: &a [*a]", "line 1: this anchor .* within itself"),
        ("only: []\nstudies: &a {b: {where: *a}}", "line 2: this anchor .* within itself"),
        ("__use_yte__: true\nonly: ?1 / 0", "has the key __use_yte__"),
        ("<<: {__use_yte__: 1}", "has the key __use_yte__"),
    ],
)
def test_the_command_refuses_a_config_before_snakemake_starts(tmp_path, monkeypatch, text, message):
    monkeypatch.setattr(launcher.os, "execv", lambda *_: pytest.fail("Snakemake was started"))
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(SystemExit, match=f"mine.yaml,? {message}"):
        launcher.run(["--cores", "1", "--configfile", str(tmp_path / "mine.yaml")])


def test_codes_are_read_as_they_are_typed(tmp_path):
    path = tmp_path / "mine.yaml"
    path.write_text("""
        sample_size: 1_000
        studies:
          a:
            synthetic: yes
            singles: &file
              path: s.csv
              where: {area: [010, 10, 1.10, 1.5, NO, 1:30, 1_2, 2019-01-31, true], year: 010}
              recode: {area: {010: 01, 8: b}}
            marriages: *file
            scenario: {supplies: [{where: {area: 010}, factor: 1.10}]}
    """)
    changes = load_configfile(path)
    changes["studies"]["a"]["singles"]["where"]["year"] = 2020  # as --config would
    config = settings.load(ROOT, changes, [path])
    study, codes = config["studies"]["a"], ["010", 10, "1.10", 1.5, "NO", "1:30", "1_2"]
    assert study["singles"]["where"] == {"area": [*codes, "2019-01-31", True], "year": 2020}
    assert study["marriages"]["recode"] == {"area": {"010": "01", "8": "b"}}
    assert study["scenario"] == {"supplies": [{"where": {"area": "010"}, "factor": 1.1}]}
    assert (config["sample_size"], study["synthetic"]) == (1000, True)


def test_a_missing_file_gets_a_suggestion(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.tsv").touch()
    with pytest.raises(SetupError, match=r"studies.a.singles: .*Did you mean 's.tsv'"):
        settings.input_files(load(f"studies: {{a: {{{FILES}}}}}"), "a")


def test_the_benchmark_is_in_the_default_choo_siow_unless_the_user_lists_the_models():
    def models(text, study="choo_siow"):
        return settings.study_setting(load(text), study, "models")

    assert models("{}") == [*models("{}", "us1987"), "tu_flexible"]
    assert models("models: [tu]") == ["tu"]
    assert models("{models: [tu], studies: {choo_siow: {models: [ntu]}}}") == ["ntu"]
