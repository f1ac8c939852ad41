import gc
import logging
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest

from marriage.runtime.job import job


@pytest.fixture
def run_job(tmp_path, monkeypatch):
    """Runs a job of the study `mine` in this process, which writes these texts to its outputs."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(gc, "freeze", lambda: None)

    def run(rule, outputs, inputs=(), **params):
        files = {f"results/mine/{name}": text for name, text in outputs.items()}
        log = Path("results/mine/logs", f"{rule}.log")
        for path in (log, *map(Path, files)):
            path.parent.mkdir(parents=True, exist_ok=True)
        inputs = [f"results/mine/{name}" for name in inputs]
        snakemake = SimpleNamespace(
            rule=rule, wildcards=[], log=[log], input=inputs, output=list(files), params=params
        )
        with own_logging(monkeypatch), job(snakemake):
            for file, text in files.items():
                Path(file).write_text(text, encoding="utf-8")

    return run


@contextmanager
def own_logging(monkeypatch):
    """A job takes over the logging, and pytest must get it back."""
    with monkeypatch.context() as patch:
        patch.setattr(logging.root, "handlers", [])
        patch.setattr("warnings.showwarning", None)
        for package in ("marriage", "matchfn"):
            patch.setattr(logging.getLogger(package), "level", logging.NOTSET)
        try:
            yield
        finally:
            logging.basicConfig(handlers=[], force=True)
