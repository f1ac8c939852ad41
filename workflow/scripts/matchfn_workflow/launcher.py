"""The `matchfn` command: the installed workflow, run in the current folder."""

import argparse
import hashlib
import os
import shlex
import shutil
import sys
from importlib.metadata import version
from pathlib import Path

from matchfn_workflow import ROOT, SNAKEFILE

CONFIG = "config.yaml"
RUN_HELP = f"""\
usage: matchfn run [TARGET ...] [OPTION ...]

Run the workflow in this folder, with {CONFIG} if there is one. It makes only
what is missing or has changed. With no target, it makes each study's report.

targets:
  results/STUDY/report.html   one study; any other result can be named too
  results/STUDY/package.zip   its replication package
  bootstrap                   the bootstrap of every scenario

common options:
  --cores N                   run N jobs at a time
  --dry-run                   list the jobs, and run none
  --configfile FILE           read this file in place of {CONFIG}
  --config 'KEY=VALUE'        change one setting, as in 'models=[tu,ntu]'
  --forcerun FILE             make this result again, and all that follows
  --keep-going                go on with the other jobs if one fails
  --profile profiles/slurm    run on a cluster
  --unlock                    free the folder after a run was killed

Every option of Snakemake works. For all of them, run: snakemake --help"""


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="matchfn",
        description="Fit matching function equilibria and compute counterfactuals.",
        epilog=f"The manual starts at {ROOT / 'README.md'}",
    )
    parser.add_argument("--version", action="version", version=f"matchfn {version('matchfn')}")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("init", help=f"write {CONFIG}, an example market and cluster profiles here")
    commands.add_parser(
        "run",
        help=f"run the workflow here, with {CONFIG} if there is one. "
        "It takes Snakemake's arguments, as in: matchfn run --cores 2",
    )
    # Passed on unparsed, since argparse would take some of Snakemake's arguments for its own.
    if sys.argv[1:2] == ["run"]:
        run(sys.argv[2:])
    else:
        parser.parse_args()
        init()


def run(arguments: list[str]) -> None:
    if {"-h", "--help"} & set(arguments):  # Snakemake's own help has a thousand lines
        print(RUN_HELP)
        return
    parser = argparse.ArgumentParser(prog="matchfn run", add_help=False, allow_abbrev=False)
    parser.add_argument("--configfile", "--configfiles", nargs="+", action="extend")
    given = parser.parse_known_args(arguments)[0].configfile
    config = ["--configfile", CONFIG] if not given and Path(CONFIG).is_file() else []
    for file in given or config[1:]:
        check_config(Path(file))
    python = plain_python()
    # -P keeps the folder's own Python files from hiding modules of the same name.
    command = [python, "-P", "-m", "snakemake", *config, "--snakefile", str(SNAKEFILE)]
    os.execv(python, [*command, *arguments])


def plain_python() -> str:
    """This Python, through a link in the user's cache if its path has a space or a bracket.

    Snakemake writes the path into a cluster's jobs unquoted.
    """
    if shlex.quote(sys.executable) == sys.executable:
        return sys.executable
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    link = cache / "matchfn" / hashlib.sha256(os.fsencode(sys.prefix)).hexdigest()[:16]
    try:
        link.parent.mkdir(parents=True, exist_ok=True)
        if not link.is_symlink():
            link.symlink_to(sys.prefix)
        return str(link / Path(sys.executable).relative_to(sys.prefix))
    except (OSError, ValueError):  # local jobs need no link
        return sys.executable


def check_config(file: Path) -> None:
    """Snakemake reads the file before the workflow can, and its errors name no line."""
    sys.path.insert(0, str(ROOT / "workflow" / "scripts"))
    from marriage.config.errors import SetupError
    from marriage.config.validation import read_yaml

    try:
        file.read_text(encoding="utf-8")
        config = read_yaml(file)
    except UnicodeDecodeError:
        sys.exit(f"{file} is not UTF-8 text. Save it as UTF-8.")
    except OSError as error:
        sys.exit(f"The config file {file} cannot be read: {error.strerror}.")
    except SetupError as error:
        sys.exit(str(error))
    if isinstance(config, dict) and config.get("__use_yte__"):
        sys.exit(
            f"{file} has the key __use_yte__, with which Snakemake would run its values as Python. "
            "Remove that key, and write the values out."
        )


def init() -> None:
    sources = {Path(file.name): file for file in sorted(ROOT.glob("resources/example/*.*"))}
    for profile in ("slurm", "cluster-generic"):
        files = sorted(ROOT.glob(f"profiles/{profile}/*"))
        sources |= {file.relative_to(ROOT): file for file in files}
    if taken := [str(target) for target in sources if os.path.lexists(target)]:
        sys.exit(
            f"matchfn init wrote nothing, since this folder already has {', '.join(taken)}. "
            "Run it in an empty folder."
        )
    try:
        for target, source in sources.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(source, target)
            target.chmod(target.stat().st_mode | 0o200)  # a shared install may be read-only
            print(f"Wrote {target}")
    except OSError as error:
        sys.exit(f"matchfn init could not write {error.filename}: {error.strerror}.")
    print("The example market is synthetic. To fit it: matchfn run --cores 2")
    print(f"Every key of {CONFIG} is explained in {ROOT / 'config' / 'README.md'}")
