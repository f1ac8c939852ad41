import logging

import pytest

from data.services import KEY, MONTHS, Services
from marriage.errors import InputError
from marriage.sources.download import transfer
from marriage.sources.download.ipums import download_extract
from marriage.sources.download.ipums_session import is_ipums
from marriage.sources.download.nber import download_marriages

DATA = "cps_00001.dat.gz"


@pytest.fixture
def fetch(services, stand_in, tmp_path, monkeypatch):
    """Download an extract, and check that the folder then holds its two files and no more."""
    monkeypatch.setenv("IPUMS_API_KEY", KEY)

    def run(name="cps1986", **changes):
        files = tmp_path / "x.xml", tmp_path / "x.dat.gz"
        download_extract(name, *files, services.settings | changes)
        stem = "cps_00001" if name.startswith("cps") else "usa_00001"
        assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {
            f"x{end}": (stand_in / f"{stem}{end}").read_bytes() for end in (".xml", ".dat.gz")
        }

    return run


def interrupt(services, fetch):
    services.faults[DATA] = ["drop"]
    with pytest.raises(InputError, match=r"transfer stopped at .* Run again"):
        fetch(retries=0)


def test_the_orders_ask_for_the_right_data(services, fetch):
    fetch()
    fetch("us1980b")
    cps, usa = (services.extracts[name][0]["definition"] for name in ("cps", "usa"))
    assert list(cps["samples"]) == [f"cps1986_{month}" for month in MONTHS]
    assert {"STATEFIP", "AGE", "SEX", "MARST", "EDUC", "WTFINL"} <= set(cps["variables"])
    assert list(usa["samples"]) == ["us1980b"]
    assert usa["caseSelectWho"] == "households"
    assert usa["variables"]["AGE"]["caseSelections"] == {"general": ["018", "019", "020", "021"]}


@pytest.mark.parametrize("what", ["samples", "order", "status", "cps_00001.xml", DATA])
def test_passing_faults_are_survived(services, fetch, what):
    services.faults[what] = ["429", "html 502", "html 200", "hang up"]
    fetch()
    assert not services.faults[what]
    assert len(services.extracts["cps"]) == 1


def test_a_silent_server_times_out(services, fetch, caplog):
    services.faults["status"] = ["silent"]
    fetch(timeout=0.3)
    assert "ReadTimeout" in caplog.text


@pytest.mark.parametrize(
    "faults", [["corrupt"], ["drop", "corrupt"], ["drop", "no ranges"], ["gzip encoding"]]
)
def test_a_bad_transfer_is_repaired(services, fetch, faults):
    services.faults[DATA] = faults
    fetch()
    assert not faults


def test_pauses_double_and_the_last_fault_is_reported(services, fetch, caplog, tmp_path):
    services.faults["samples"] = ["429"] * 4
    with pytest.raises(InputError, match=r"in 4 attempts: .* 429 Too Many Requests"):
        fetch(retries=3)
    assert [record.args[-1] for record in caplog.records] == [0.001, 0.002, 0.004]
    assert not list(tmp_path.iterdir())


def test_progress_is_shown(fetch, caplog, monkeypatch):
    monkeypatch.setattr(transfer, "PROGRESS_SECONDS", -1)
    with caplog.at_level(logging.INFO):
        fetch()
    assert "extract 1 is started" in caplog.text
    assert "x.dat.gz: 0.5 of 0.5 MB" in caplog.text


def test_an_interrupted_run_continues_its_extract_and_its_file(services, fetch, stand_in, tmp_path):
    interrupt(services, fetch)
    assert not list(tmp_path.glob("x.*"))
    fetch()
    assert len(services.extracts["cps"]) == len(services.headers_of("cps_00001.xml")) == 1
    half = (stand_in / DATA).stat().st_size // 2
    assert services.headers_of(DATA)[-1]["Range"] == f"bytes={half}-"


def test_a_slow_extract_is_left_for_the_next_run(services, fetch):
    with pytest.raises(InputError, match=r"still \w+ .*extract_minutes"):
        fetch(extract_minutes=1e-9)
    fetch()
    assert len(services.extracts["cps"]) == 1


@pytest.mark.parametrize("fate", ["expired", "canceled", "failed", "unknown", "other account"])
def test_an_extract_that_is_gone_is_ordered_again(services, fetch, fate):
    interrupt(services, fetch)
    if fate == "unknown":
        services.extracts["cps"].clear()
    elif fate == "other account":
        services.email = "other@example.org"
    else:
        services.extracts["cps"][0]["statuses"] = [fate]
    fetch()
    assert len(services.headers_of("order")) == 2
    assert "Range" not in services.headers_of(DATA)[-1]


@pytest.mark.parametrize(
    ("outcomes", "message"),
    [
        (["canceled"], "1 was canceled"),
        (["failed"], "1 failed"),
        (["expired"] * 2, "2 has expired"),
    ],
)
def test_an_extract_that_ends_badly_stops_this_run_only(services, fetch, outcomes, message):
    services.outcomes = outcomes
    with pytest.raises(InputError, match=message):
        fetch()
    fetch()


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("", "IPUMS_API_KEY is not set"),
        ("mistaken", "refused the key in IPUMS_API_KEY"),
        ("mistaken\nagain", "a line break"),
    ],
)
def test_a_bad_key_is_explained_but_not_shown(services, fetch, monkeypatch, key, message):
    monkeypatch.setenv("IPUMS_API_KEY", key)
    with pytest.raises(InputError, match=message) as error:
        fetch()
    assert "mistaken" not in str(error.value)
    assert len(services.requests) <= 1


def test_refusals_are_explained_and_not_retried(services, fetch):
    services.registered = {"cps"}
    with pytest.raises(InputError, match=r"not registered for IPUMS USA.*usa\.ipums\.org"):
        fetch("us1980b")
    services.faults["order"] = ["400", "html 404"]
    with pytest.raises(InputError, match=r"rejected the order.*Invalid variable: AG"):
        fetch()
    with pytest.raises(InputError, match=r"404 Not Found.*downloads\.ipums_url"):
        fetch()
    assert len(services.headers_of("order")) == 3
    with pytest.raises(InputError, match="lists no sample cps1977_01b or cps1977_01s"):
        fetch("cps1977")


def test_the_key_goes_to_the_api_only(services, fetch, stand_in, tmp_path):
    fetch()
    assert {headers["Authorization"] for _, headers in services.requests} == {KEY}
    with Services(stand_in) as elsewhere:
        services.link_url = elsewhere.url
        fetch()
        download_marriages(tmp_path / "marr87.zip", elsewhere.settings)
    assert [headers["Authorization"] for _, headers in elsewhere.requests] == [None] * 3


def test_which_addresses_count_as_ipums():
    assert is_ipums("https://api.ipums.org/downloads/cps/x")
    for host in (
        "ipums.org.example",
        "notipums.org",
        "api.ipums.org@example",
        "example/.ipums.org",
    ):
        assert not is_ipums(f"https://{host}/x")
    assert not is_ipums("http://api.ipums.org")


def test_an_api_address_that_is_not_ipums_is_refused_before_any_request(fetch, monkeypatch):
    monkeypatch.setattr(
        transfer.Session, "send", lambda *_, **__: pytest.fail("a request was made")
    )
    with pytest.raises(InputError, match=r"downloads\.ipums_url"):
        fetch(ipums_url="https://ipums.invalid")


def test_nber_faults_are_survived(services, stand_in, tmp_path):
    services.faults["marr87.zip"] = ["html 200", "429", "corrupt", "drop", "hang up"]
    download_marriages(tmp_path / "marr87.zip", services.settings)
    assert [p.read_bytes() for p in tmp_path.iterdir()] == [(stand_in / "marr87.zip").read_bytes()]


def test_a_leftover_longer_than_the_file_is_discarded(services, stand_in, tmp_path):
    (tmp_path / ".partial.marr87.zip").write_bytes(bytes(10**6))
    download_marriages(tmp_path / "marr87.zip", services.settings)
    assert (tmp_path / "marr87.zip").read_bytes() == (stand_in / "marr87.zip").read_bytes()


@pytest.mark.parametrize(("fault", "message"), [("html 200", "a web page"), ("html 404", "404")])
def test_nber_failures_say_how_to_download_by_hand(services, tmp_path, fault, message):
    services.faults["marr87.zip"] = [fault] * 7
    with pytest.raises(InputError, match=rf"{message}.*marr87\.zip by hand"):
        download_marriages(tmp_path / "marr87.zip", services.settings)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("status", [401, 403])
def test_a_refusal_by_nber_is_final_and_lists_what_is_missing(services, tmp_path, status):
    services.faults["marr88.zip"] = [f"html {status}"]
    (tmp_path / "marr86.dat").touch()
    with pytest.raises(InputError, match=rf"{status}.*in a browser") as error:
        download_marriages(tmp_path / "marr88.zip", services.settings, [1986, 1987, 1988])
    addresses = [line.strip() for line in str(error.value).splitlines()[1:-1]]
    assert addresses == [f"{services.url}/marriage/marr{year}.zip" for year in (87, 88)]
    assert f"Put them in {tmp_path} " in str(error.value)
    assert [headers["User-Agent"] for _, headers in services.requests] == ["matchfn"]
