"""What the profiles promise, as far as no Slurm is needed to see it."""

import os
import re
from fnmatch import fnmatch

import pytest
import yaml

from runner import ROOT, run, snakemake

SLURM, GENERIC = (
    yaml.safe_load((ROOT / "profiles" / name / "config.yaml").read_bytes())
    for name in ("slurm", "cluster-generic")
)
RULES = {
    name: body
    for file in ROOT.glob("workflow/rules/*.smk")
    for name, body in re.findall(
        r"^(?:rule|checkpoint) (\w+):\n((?: .*\n)+)", file.read_text(encoding="utf-8"), re.M
    )
    if "script:" in body
}


def test_the_profiles_differ_only_in_how_they_submit():
    shared = {key: value for key, value in SLURM.items() if key != "executor"}
    assert shared.items() <= GENERIC.items()


def test_groups_name_rules_that_go_to_the_cluster():
    assert SLURM["groups"].keys() <= {name for name in RULES if "localrule" not in RULES[name]}


def test_the_manual_has_a_row_for_every_rule():
    page = (ROOT / "docs/cluster.md").read_text(encoding="utf-8")
    rows = re.findall(r"`([\w*]+)`", "".join(re.findall(r"^\|.*?\|", page, re.M)))
    assert [name for name in RULES if not any(fnmatch(name, row) for row in rows)] == []


def test_every_rule_asks_for_memory_and_time_that_grow_on_a_retry():
    pattern = r"mem_mb=\w*memory\b.*runtime=\w*minutes\b"
    assert len(RULES) > 20
    assert [name for name, body in RULES.items() if not re.search(pattern, body, re.S)] == []


def test_memory_grows_with_the_markets_and_not_with_their_square(tmp_path):
    markets, types = 50, 60
    data = tmp_path / "results/choo_siow_panel/data"
    data.mkdir(parents=True)
    sizes = {"available.csv": 2 * types, "marriages.csv": types**2, "traits.json": 0}
    for name, rows in sizes.items():
        (data / name).write_text("header\n" + "row\n" * markets * rows)
    target = "results/choo_siow_panel/fits/symmetric/tu/first_round.json"
    done = snakemake(tmp_path, target, "--dry-run", "--allowed-rules", "search_model")
    assert f"mem_mb={800 + markets * types**2 * 5 // 1000}," in done.stdout


def test_what_a_profile_sets_for_an_exhibits_rule_holds_for_its_batches(tmp_path):
    target = "results/choo_siow/tables/table1_singles.csv"
    options = ["--groups", "write_table=mine", "--set-resources", "write_table:mem_mb=1234*attempt"]
    options += ["write_table:slurm_partition=short", "draw_figure:runtime=77"]
    printed = snakemake(tmp_path, target, "--dry-run", *options).stdout
    job = printed[printed.index("Group job mine") :]
    assert "table2_marriages.csv" in job and "search_model" not in printed
    assert "mem_mb=1234," in job and "slurm_partition=short" in job and "runtime=5" in job


def test_a_named_scenario_runs_in_the_released_profiles_groups(tmp_path):
    target = "results/choo_siow/scenarios/more_young_people/parameter_free.csv"
    groups = [f"{rule}={group}" for rule, group in SLURM["groups"].items()]
    printed = snakemake(tmp_path, target, "--dry-run", "--groups", *groups).stdout
    assert printed.count("Group job data") == 1
    assert "    rule apply_named_scenario:" in printed and "    rule prepare_choo_siow:" in printed


@pytest.mark.parametrize(
    ("in_queue", "in_accounts", "status"),
    [
        ("PENDING", "", "running"),
        ("COMPLETING", "", "running"),
        ("TIMEOUT", "", "failed"),
        ("", "COMPLETED", "success"),
        ("", "CANCELLED by 1000", "failed"),
        ("", "", "failed"),
    ],
)
def test_the_status_script_asks_the_queue_then_the_accounts(
    tmp_path, in_queue, in_accounts, status
):
    for program, answer in (("squeue", in_queue), ("sacct", in_accounts), ("sleep", "")):
        reply = f'[ "$1" = --jobs=7 ] && echo "{answer}"' if answer else "exit 1"
        (tmp_path / program).write_text(f"#!/bin/sh\n{reply}\n")
        (tmp_path / program).chmod(0o755)
    script = ROOT / "profiles" / "cluster-generic" / "slurm-status"
    done = run(script, "7;cluster", env={"PATH": f"{tmp_path}:{os.environ['PATH']}"})
    assert done.stdout == f"{status}\n"
