import gc
import os

import pytest
from xdist.scheduler import LoadFileScheduling

# No test may reach IPUMS, and parallel test workers must not oversubscribe the cores.
os.environ.pop("IPUMS_API_KEY", None)
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

# At Python's own threshold, a tenth of a worker's time goes to searches for garbage.
gc.set_threshold(50_000)

DRAWN = [f"tests/exhibits/test_{name}.py" for name in ("figures", "report", "tables")]
QUICK = ("library", "markets")  # folders whose files take a few seconds at most


def pytest_addoption(parser):
    parser.addoption("--forbid-skips", action="store_true", help="fail any test that skips")
    parser.addoption(
        "--conda", action="store_true", help="run only the tests that build with conda"
    )


def pytest_xdist_auto_num_workers(config):
    """No workers for one file. Else one more than the cores, as the cluster's tests often wait."""
    if len(config.args) == 1 and ".py" in config.args[0]:
        return 0
    return min((os.cpu_count() or 1) + 1, 8)


class ExhibitsTogether(LoadFileScheduling):
    """The files that read the same drawn studies share a process, which draws them once."""

    def _split_scope(self, nodeid):
        file = super()._split_scope(nodeid)
        return DRAWN[0] if file in DRAWN else file


def pytest_xdist_make_scheduler(config, log):
    return ExhibitsTogether(config, log) if config.getvalue("dist") == "loadfile" else None


def pytest_collection_modifyitems(config, items):
    """The longest files start first, so that none is left running alone at the end."""
    items[:] = [item for item in items if ("conda" in item.fixturenames) == config.option.conda]
    slow = {item.path for item in items if item.get_closest_marker("slow")}
    slow |= {config.rootpath / file for file in DRAWN}
    items.sort(key=lambda item: (item.path not in slow, item.path.parent.name in QUICK))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and not hasattr(report, "wasxfail") and item.config.option.forbid_skips:
        report.outcome = "failed"
        report.longrepr = f"--forbid-skips: {report.longrepr[2]}"
    return report
