"""The `matchfn` command, as far as it needs no run."""

import re

from snakemake.cli import get_argument_parser

from matchfn_workflow import launcher


def test_the_help_of_run_fits_a_screen_and_names_only_options_that_exist(capsys):
    launcher.run(["--cores", "2", "--help"])
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) < 24 and max(map(len, lines)) <= 80 and "snakemake --help" in lines[-1]
    named = set(re.findall(r"--[\w-]+", " ".join(lines)))
    known = set(re.findall(r"--[\w-]+", get_argument_parser().format_help()))
    assert "--cores" in named and named <= known
