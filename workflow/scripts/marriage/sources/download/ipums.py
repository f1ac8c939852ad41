"""Order an IPUMS extract, wait for it and download it, continuing any earlier run's."""

import logging
import time
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from ipumspy import MicrodataExtract
from ipumspy.api.exceptions import IpumsNotFound

from marriage.errors import InputError
from marriage.sources.download.ipums_session import RUN_AGAIN, IpumsSession
from marriage.sources.download.transfer import partial_path
from marriage.sources.us1987.variables import CENSUS_VARIABLES, CPS_VARIABLES
from marriage.storage.files import read_json, write_json
from marriage.storage.records import sha256
from marriage.study.aid import ELIGIBLE_AGES

LONGEST_POLL = 60  # seconds
_ENDED = ("canceled", "failed")

log = logging.getLogger(__name__)


def download_extract(name: str, codebook: Path, data: Path, settings: Mapping[str, Any]) -> None:
    """`name` is a year of the CPS, such as cps1986, or a sample of the census, such as us1980b."""
    collection = "cps" if name.startswith("cps") else "usa"
    targets = {"ddiCodebook": codebook, "data": data}
    with IpumsSession(collection, settings, str(data.parent)) as session:
        order = _Order(session, name, targets)
        try:
            links = order.wait(order.resume() or order.submit())["downloadLinks"]
        except IpumsNotFound:
            raise InputError(
                f"IPUMS answered 404 Not Found while making the extract {name}. Check the config "
                "key downloads.ipums_url, and run again."
            ) from None
        staged = {
            target: session.stage(
                links[key]["url"], target, partial(_find_fault, links[key]), RUN_AGAIN
            )
            for key, target in targets.items()
        }
    order.ticket.unlink()
    for target, file in staged.items():
        file.replace(target)


class _Order:
    """An extract at IPUMS. Its `ticket` file lets a later run find it again."""

    def __init__(self, session: IpumsSession, name: str, targets: Mapping[str, Path]) -> None:
        self.session, self.name, self.targets = session, name, targets
        self.ticket = targets["data"].with_name(f".order.{name}.json")
        self.title = f"IPUMS {session.collection.upper()} extract"

    def resume(self) -> dict[str, Any] | None:
        """The state of the extract that an earlier run ordered, if it can still be had."""
        if not self.ticket.exists():
            return None
        ticket = read_json(self.ticket)
        try:
            state = self._state(ticket["number"])
        except IpumsNotFound:
            state = None
        # Extracts are numbered by account, so under another key the number means another one.
        if state is None or state.get("email") != ticket["email"]:
            fate = "is not this account's"
        elif not (fate := _fate(state)):
            log.info("Continuing with %s %d.", self.title, ticket["number"])
            return state
        log.info("%s %d %s, so it is ordered again.", self.title, ticket["number"], fate)
        return None

    def submit(self) -> dict[str, Any]:
        for target in self.targets.values():
            partial_path(target).unlink(missing_ok=True)
        extract = self._define()
        self.session.call(
            lambda: self.session.client.submit_extract(extract), f"order the {self.title}"
        )
        state = extract.extract_info
        write_json({"number": extract.extract_id, "email": state.get("email")}, self.ticket)
        log.info("Ordered %s %d.", self.title, extract.extract_id)
        return state

    def wait(self, state: dict[str, Any]) -> dict[str, Any]:
        """Poll until the extract has its links. One that expires meanwhile is ordered once more."""
        settings, started = self.session.settings, time.monotonic()
        pause, may_reorder = settings["pause"], True
        shown, due = None, 1.0  # a change of status is told at once, else after 1, 2, 4 minutes
        while True:
            number, minutes = int(state["number"]), (time.monotonic() - started) / 60
            if fate := _fate(state):
                if state["status"].lower() in _ENDED or not may_reorder:
                    self.ticket.unlink()
                    raise InputError(
                        f"{self.title} {number} {fate}. Run again to order a new one; if this "
                        "recurs, see docs/data.md to make the extract by hand."
                    )
                log.info("%s %d %s, so it is ordered again.", self.title, number, fate)
                state, may_reorder = self.submit(), False
            elif state["status"].lower() == "completed":
                return state
            elif minutes > settings["extract_minutes"]:
                raise InputError(
                    f"{self.title} {number} is still {state['status']} after {minutes:.0f} minutes "
                    f"(config key downloads.extract_minutes). {RUN_AGAIN}"
                )
            else:
                if state["status"] != shown or minutes >= due:
                    shown, due = state["status"], max(due, 2 * minutes)
                    log.info("%s %d is %s (%.0f min).", self.title, number, shown, minutes)
                time.sleep(pause)
                pause = min(2 * pause, LONGEST_POLL)
                state = self._state(number)

    def _state(self, number: int) -> dict[str, Any]:
        ask = partial(self.session.client.get_extract_info, number, self.session.collection)
        return self.session.call(ask, f"ask about {self.title} {number}") | {"number": number}

    def _define(self) -> MicrodataExtract:
        description = f"matchfn: {self.name}"
        if self.session.collection == "cps":
            return MicrodataExtract("cps", self._monthly_samples(), [*CPS_VARIABLES], description)
        # Whole households, so that the parents come along.
        extract = MicrodataExtract(
            "usa", [self.name], [*CENSUS_VARIABLES], description, case_select_who="households"
        )
        extract.select_cases("AGE", [f"{age:03d}" for age in ELIGIBLE_AGES])
        return extract

    def _monthly_samples(self) -> list[str]:
        """A month's sample ends in b, or in s if it has a supplement. March's s is the ASEC."""
        ask = partial(self.session.client.get_all_sample_info, "cps")
        listed = self.session.call(ask, "list the CPS samples")
        samples = []
        for month in range(1, 13):
            names = [f"{self.name}_{month:02d}{kind}" for kind in ("b" if month == 3 else "bs")]
            found = [name for name in names if name in listed]
            if not found:
                raise InputError(
                    f"IPUMS CPS lists no sample {' or '.join(names)}. Check the config key "
                    "us1987.cps_year, or see docs/data.md to make the extract by hand."
                )
            samples.append(found[0])
        return samples


def _fate(state: Mapping[str, Any]) -> str:
    """Why an extract cannot be had, or nothing. An expired one is completed but has no links."""
    status = state["status"].lower()
    if status in _ENDED:
        return "was canceled" if status == "canceled" else "failed at IPUMS"
    return "has expired" if status == "completed" and not state.get("downloadLinks") else ""


def _find_fault(link: Mapping[str, Any], path: Path) -> str | None:
    size = path.stat().st_size
    if size != link["bytes"]:
        return f"it has {size:,} bytes, and IPUMS gives {link['bytes']:,}"
    return None if sha256(path) == link["sha256"] else "its SHA-256 hash is not the one IPUMS gives"
