"""HTTP with timeouts, retries, resumption and progress."""

import ipaddress
import logging
import time
from collections.abc import Callable, Mapping
from http import HTTPStatus
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

import requests
import tenacity
import urllib3

from marriage.errors import InputError

LONGEST_PAUSE = 120  # seconds; IPUMS counts requests by the minute
PROGRESS_SECONDS = 5  # before the first word of progress; the wait then doubles
_BLOCK_BYTES = 1 << 16
_BROKEN = (requests.RequestException, urllib3.exceptions.HTTPError)

Result = TypeVar("Result")
log = logging.getLogger(__name__)


class TransientError(Exception):
    """A fault that another attempt may not meet. The server may have asked for a `pause`."""

    def __init__(self, message: str, pause: float = 0) -> None:
        super().__init__(message)
        self.pause = pause


class RefusedError(InputError):
    """The server will not give this client the file, so another attempt is of no use."""

    def __init__(self, message: str, answer: str) -> None:
        super().__init__(message)
        self.answer = answer


class Session(requests.Session):
    """A session that times out, and raises TransientError for what is worth another attempt."""

    def __init__(self, address: str, settings: Mapping[str, Any]) -> None:
        super().__init__()
        self.settings = settings
        self.trust_env = not is_loopback(address)  # a proxy is for other machines
        self.headers["User-Agent"] = "matchfn"

    def request(self, method: Any, url: Any, *args: Any, **options: Any) -> requests.Response:
        host = urlsplit(url).netloc
        options["timeout"] = self.settings["timeout"]
        try:
            response = super().request(method, url, *args, **options)
        except _BROKEN as error:
            # The error's own text may hold a signed address.
            raise TransientError(f"no reply from {host} ({type(error).__name__})") from None
        status = response.status_code
        if status >= 500 or status in (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS):
            response.close()
            asked = response.headers.get("Retry-After", "")
            pause = min(int(asked), 10 * LONGEST_PAUSE) if asked.isdecimal() else 0
            raise TransientError(f"{host} answered {status} {response.reason}", pause)
        return response

    def persist(self, attempt: Callable[[], Result], task: str, remedy: str) -> Result:
        """Repeat `attempt` after each transient fault, with pauses that double."""
        doubling = tenacity.wait_exponential(self.settings["pause"], LONGEST_PAUSE)

        def fault(state: tenacity.RetryCallState) -> Any:
            return state.outcome and state.outcome.exception()

        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(TransientError),
            stop=tenacity.stop_after_attempt(self.settings["retries"] + 1),
            wait=lambda state: max(doubling(state), fault(state).pause),
            before_sleep=lambda state: log.warning(
                "Could not %s: %s. Trying again in %.3g s.",
                task,
                fault(state),
                state.upcoming_sleep,
            ),
            reraise=True,
        )
        try:
            return retrying(attempt)
        except TransientError as error:
            attempts = self.settings["retries"] + 1
            raise InputError(
                f"Could not {task} in {attempts} attempts: {error}. {remedy}"
            ) from None

    def stage(
        self, url: str, target: Path, find_fault: Callable[[Path], str | None], remedy: str
    ) -> Path:
        """Download to a hidden file beside `target`, and return it once it has no fault.

        What an earlier attempt or run left in that file is continued, not fetched again.
        """
        partial = partial_path(target)
        partial.parent.mkdir(parents=True, exist_ok=True)

        def attempt() -> None:
            self._continue(url, partial, target.name, remedy)
            if fault := find_fault(partial):
                partial.unlink()
                raise TransientError(fault)

        if not partial.exists() or find_fault(partial):
            self.persist(attempt, f"download {target.name}", remedy)
        log.info("Downloaded and checked %s (%.1f MB).", target.name, partial.stat().st_size / 1e6)
        return partial

    def _continue(self, url: str, partial: Path, name: str, remedy: str) -> None:
        size = partial.stat().st_size if partial.exists() else 0
        headers = {"Accept-Encoding": "identity"} | ({"Range": f"bytes={size}-"} if size else {})
        with self.get(url, headers=headers, stream=True) as response:
            status = response.status_code
            if status == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
                partial.unlink(missing_ok=True)
                raise TransientError("the part at hand is not of this file")
            if not response.ok:
                answer = f"{urlsplit(url).netloc} answered {status} {response.reason}"
                message = f"Could not download {name}: {answer}. {remedy}"
                if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
                    raise RefusedError(message, answer)
                raise InputError(message)
            if status != HTTPStatus.PARTIAL_CONTENT:
                size = 0
            length = response.headers.get("Content-Length", "")
            whole = f" of {(size + int(length)) / 1e6:.1f}" if length.isdecimal() else ""
            # A .gz file is wanted as it is, even if the server calls gzip its encoding.
            decode = not name.endswith(".gz")
            started, due = time.monotonic(), PROGRESS_SECONDS
            with partial.open("ab" if size else "wb", buffering=0) as file:
                try:
                    while block := response.raw.read1(_BLOCK_BYTES, decode_content=decode):
                        size += file.write(block)
                        if time.monotonic() - started > due:
                            due *= 2
                            log.info("%s: %.1f%s MB", name, size / 1e6, whole)
                except _BROKEN:
                    raise TransientError(f"the transfer stopped at {size:,} bytes") from None


def partial_path(target: Path) -> Path:
    return target.with_name(f".partial.{target.name}")


def is_loopback(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
