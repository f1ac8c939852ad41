"""The connection to IPUMS: it alone gets the key, and its refusals become plain messages."""

import os
import re
from collections.abc import Callable, Mapping
from http import HTTPStatus
from typing import Any
from urllib.parse import urlsplit

import requests
from ipumspy import IpumsApiClient
from ipumspy.api.exceptions import IpumsApiException

from marriage.errors import InputError
from marriage.sources.download.transfer import Result, Session, TransientError, is_loopback
from marriage.sources.locations import KEY_PAGE, KEY_VARIABLE

RUN_AGAIN = "Run again to continue from here."


class IpumsSession(Session):
    """The session under an ipumspy `client`, which by itself neither times out nor retries."""

    def __init__(self, collection: str, settings: Mapping[str, Any], folder: str) -> None:
        self.collection, self.address = collection, settings["ipums_url"].rstrip("/")
        if not (is_ipums(self.address) or is_loopback(self.address)):
            raise InputError(
                f"config key downloads.ipums_url: {self.address} is neither an https address at "
                "ipums.org nor this machine, and no other may receive the key."
            )
        super().__init__(self.address, settings)
        self._key = _read_key(collection, folder)
        self.client = IpumsApiClient(self._key, self.address, session=self)
        # ipumspy would send the key to any host that a download link names.
        del self.headers["Authorization"]
        self.auth = self._authorise

    def _authorise(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        url = request.url or ""
        if is_ipums(url) or urlsplit(url)[:2] == urlsplit(self.address)[:2]:
            request.headers["Authorization"] = self._key
        return request

    def request(self, method: Any, url: Any, *args: Any, **options: Any) -> requests.Response:
        response = super().request(method, url, *args, **options)
        if options.get("stream") or response.status_code == HTTPStatus.NOT_FOUND:
            return response
        try:
            reply = response.json()
        except ValueError:
            reply = None
        if not isinstance(reply, dict):
            raise TransientError(
                f"the reply (status {response.status_code}) is a web page or empty"
            )
        if not response.ok:
            raise InputError(self._explain(response.status_code, reply))
        return response

    def call(self, action: Callable[[], Result], task: str) -> Result:
        """Run a method of the `client`, with retries."""

        def attempt() -> Result:
            try:
                return action()
            except IpumsApiException as error:
                # ipumspy wraps whatever the session raises.
                if isinstance(error.__context__, TransientError | InputError):
                    raise error.__context__ from None
                raise

        return self.persist(attempt, task, RUN_AGAIN)

    def _explain(self, status: int, reply: Mapping[str, Any]) -> str:
        detail = reply.get("detail") or reply.get("error") or "no reason given"
        detail = "; ".join(map(str, detail)) if isinstance(detail, list) else str(detail)
        said = f'{status}, "{detail.replace(self._key, "[the key]")}"'
        name = f"IPUMS {self.collection.upper()}"
        if status not in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
            return (
                f"{name} rejected the order ({said}). Make the extract by hand: see docs/data.md."
            )
        if "regist" in detail.lower():
            return (
                f"This key's account is not registered for {name}, or its registration has lapsed "
                f"({said}). Each collection has its own: register at "
                f"https://{self.collection}.ipums.org, then run again."
            )
        return (
            f"IPUMS refused the key in {KEY_VARIABLE} ({said}). Copy it again from {KEY_PAGE}, and "
            f"check that the account is registered for {name}."
        )


def is_ipums(url: str) -> bool:
    parts = urlsplit(url)
    return parts.scheme == "https" and bool(
        re.fullmatch(r"([\w-]+\.)*ipums\.org(:443)?", parts.netloc)
    )


def _read_key(collection: str, folder: str) -> str:
    """From the environment only: Snakemake stores config and params in its metadata."""
    key = os.environ.get(KEY_VARIABLE, "").strip()
    if not key:
        raise InputError(
            f"{folder} has no IPUMS {collection.upper()} extract, and {KEY_VARIABLE} is not set. "
            f"Set it to a key from {KEY_PAGE}, or put an extract that you made by hand in that "
            "folder (see docs/data.md)."
        )
    if not re.fullmatch(r"[!-~]+", key):
        raise InputError(
            f"{KEY_VARIABLE} holds a space, a line break or a character that no key has. "
            f"Copy it again from {KEY_PAGE}."
        )
    return key
