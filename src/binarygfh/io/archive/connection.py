"""HTTP to the archive: it keeps to the chosen host, and tries again after a failure."""

import io
from collections.abc import Callable
from time import sleep
from typing import Any, TypeVar
from urllib.parse import urlsplit

import requests
from gwosc.api import DEFAULT_URL

from binarygfh.errors import InputError
from binarygfh.progress import step

MOST_CONNECTIONS = 8
"""The most downloads of one search at any moment. GWOSC allows a client about 25, and others at
the user's site may count as the same client."""

WAITS: tuple[float, ...] = (1, 2, 4, 8, 15, 30, 60)
"""The pauses [s] between the attempts at one request, unless the server names its own."""

FEW_ATTEMPTS = 3
"""So many failures that waiting seldom mends, such as a missing file, are final."""

_GWOSC_NAMES = ("gwosc.org", "www.gwosc.org")
_BUSY = (408, 429)  # With the statuses from 500 on, those that say "later".
_LONGEST_WAIT = 300  # s, whatever the server asks for.
_TIMEOUT = 60  # s of silence.
_BLOCK_BYTES = 2**20
_SLOW_LINK = 1e6  # Bytes a second on one connection: over two minutes for a file.
_ABSENT = (400, 403, 404)  # How a server says that it has no such thing.

Result = TypeVar("Result")


class TransferError(Exception):
    """A request that failed.

    Attributes:
        lasting: Whether waiting is unlikely to help.
        status: The HTTP status, if there was one.
        retry_after: The pause [s] that the server asked for, if any.
    """

    def __init__(
        self,
        cause: str,
        *,
        lasting: bool = False,
        status: int | None = None,
        retry_after: float | None = None,
    ) -> None:
        super().__init__(cause)
        self.lasting = lasting
        self.status = status
        self.retry_after = retry_after

    @property
    def is_absent(self) -> bool:
        """Whether the server said that it has no such thing."""
        return self.status in _ABSENT


def download_seconds(size: float, jobs: int = 1) -> float:
    """The time to allow a job for `size` bytes on a slow link, if `jobs` share the connections."""
    return size / _SLOW_LINK * max(jobs / MOST_CONNECTIONS, 1)


def checked_host(host: str | None) -> str:
    """The archive's URL without a final slash. None stands for the `gwosc` client's default."""
    url = (DEFAULT_URL if host is None else host).strip().rstrip("/")
    try:
        parts = urlsplit(url)
        is_url = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        is_url = False
    if not is_url or parts.query or parts.fragment:
        raise InputError(f"host: {url!r} is not a URL such as https://mirror.example.org")
    if "@" in parts.netloc:
        raise InputError("host: the results record this URL, so put its password in ~/.netrc")
    return url


def with_retries(attempt: Callable[[], Result], may_be_absent: bool = False) -> Result:
    """Call `attempt` until it raises no `TransferError`, with exponential back-off.

    If what it asks for `may_be_absent`, the first answer that says so is final.
    """
    failures = 0
    lasting_failures = 0
    while True:
        try:
            return attempt()
        except TransferError as error:
            if may_be_absent and error.is_absent:
                raise
            failures += 1
            lasting_failures += error.lasting
            if failures > len(WAITS) or lasting_failures >= FEW_ATTEMPTS:
                cause = f"{error} ({failures} attempts)"
                raise TransferError(cause, status=error.status) from error
            asked = error.retry_after
            pause = WAITS[failures - 1] if asked is None else min(asked, _LONGEST_WAIT)
            with step(f"Waiting {pause:g} s for the archive ({error})"):
                sleep(pause)


class ArchiveSession(requests.Session):
    """A session with one archive, which the `gwosc` client can use.

    A mirror that copies GWOSC's replies has links to GWOSC in them. Those are followed on the
    mirror, and a redirect that leaves it is refused.
    """

    def __init__(self, host: str) -> None:
        super().__init__()
        self.host = host
        self._name = urlsplit(host).hostname
        self._is_mirror = self._name not in _GWOSC_NAMES
        self._has_answered = False

    def on_host(self, url: str) -> str:
        """Where to ask for a link that the archive gave."""
        link = urlsplit(url)
        if link.netloc and not self._is_mirror:
            return url
        host = urlsplit(self.host)
        has_prefix = link.path.startswith(f"{host.path}/")
        path = link.path if has_prefix else f"{host.path}/{link.path.lstrip('/')}"
        return link._replace(scheme=host.scheme, netloc=host.netloc, path=path).geturl()

    def send(self, request: requests.PreparedRequest, **options: Any) -> requests.Response:
        """Every request passes here, also one that follows a redirect."""
        target = urlsplit(str(request.url)).hostname
        if self._is_mirror and target != self._name:
            raise InputError(f"{self.host}: redirects to {target}, which is not the chosen host")
        return super().send(request, **options)

    def get(self, url: Any, **options: Any) -> requests.Response:  # type: ignore[override]
        """A reply of the API, whole and in JSON. Raises `TransferError` once retries are spent."""

        def attempt() -> requests.Response:
            try:
                reply = self._reply(url, headers=options.get("headers"))
                reply.json()
            except requests.JSONDecodeError as error:
                raise TransferError("the reply is not JSON", lasting=True) from error
            except requests.RequestException as error:
                # A host that has never answered is more likely mistyped than busy.
                raise TransferError(_cause(error), lasting=not self._has_answered) from error
            return reply

        return with_retries(attempt, may_be_absent=True)

    def download(self, url: str, most_bytes: int) -> io.BytesIO:
        """One attempt at a file, which is held in memory. Raises `TransferError`."""
        body = io.BytesIO()
        try:
            with self._reply(url, stream=True) as reply:
                for block in reply.iter_content(_BLOCK_BYTES):
                    body.write(block)
                    if body.tell() > most_bytes:
                        raise TransferError(f"it is larger than {most_bytes} bytes", lasting=True)
        except requests.RequestException as error:
            raise TransferError(_cause(error)) from error
        return body

    def _reply(self, url: str, **options: Any) -> requests.Response:
        reply = self.request("GET", self.on_host(url), timeout=_TIMEOUT, **options)
        self._has_answered = True
        status = reply.status_code
        if status == requests.codes.ok:
            return reply
        reply.close()
        asked = reply.headers.get("Retry-After", "")
        raise TransferError(
            f"HTTP {status} {reply.reason}",
            lasting=status < 500 and status not in _BUSY,
            status=status,
            retry_after=int(asked) if asked.isdecimal() else None,
        )


def _cause(error: requests.RequestException) -> str:
    """A few words for a failure that `requests` describes in several nested lines."""
    if isinstance(error, requests.Timeout):
        return f"no answer in {_TIMEOUT} s"
    if isinstance(error, requests.exceptions.ChunkedEncodingError):
        return "the transfer broke off"
    root: BaseException = error
    while deeper := root.__cause__ or root.__context__:
        root = deeper
    return " ".join(str(getattr(root, "strerror", None) or root).split())
