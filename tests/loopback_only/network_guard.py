"""Makes a Python process, and those that it starts, refuse every host but loopback.

A name is refused before it is looked up, and an address before anything is sent to it.
"""

import ipaddress
import os
import socket
from pathlib import Path

_LOOK_UPS = ("getaddrinfo", "gethostbyname", "gethostbyname_ex", "gethostbyaddr", "getnameinfo")
# Where each method takes its address, among the arguments after the socket.
_ADDRESS_AT = {
    "connect": slice(0, 1),
    "connect_ex": slice(0, 1),
    "sendto": slice(-1, None),
    "sendmsg": slice(3, 4),
}

UNGUARDED = {}
"""The calls that the guard stands before, by name. Its own tests put mocks here."""


class OutsideHostError(RuntimeError):
    """No `OSError`, so that nothing takes it for a bad connection and carries on."""


def install():
    """Guard this process, and through the environment every Python that it starts."""
    if UNGUARDED:
        return
    for name in _LOOK_UPS:
        UNGUARDED[name] = getattr(socket, name)
        setattr(socket, name, _guarded_look_up(name))
    for name in _ADDRESS_AT:
        UNGUARDED[name] = getattr(socket.socket, name)
        setattr(socket.socket, name, _guarded_method(name))

    here = str(Path(__file__).parent)
    paths = [path for path in os.environ.get("PYTHONPATH", "").split(os.pathsep) if path]
    os.environ["PYTHONPATH"] = os.pathsep.join(dict.fromkeys([here, *paths]))
    # A proxy on loopback would carry a request past the guard.
    os.environ["no_proxy"] = os.environ["NO_PROXY"] = "*"
    # The default host of the gwosc client, which one of its calls uses whatever it is told.
    os.environ["GWOSC_SERVER_URL"] = "http://gwosc.invalid"


def _require_loopback(host):
    host = os.fsdecode(host) if isinstance(host, bytes | bytearray) else host
    if host in (None, "", "localhost"):
        return
    try:
        if ipaddress.ip_address(host).is_loopback:
            return
    except ValueError:
        if host == socket.gethostname():
            # Libraries ask for the machine's full name, and can do without.
            raise socket.gaierror(socket.EAI_NONAME, "tests look up no names") from None
    raise OutsideHostError(f"tests reach only loopback, not {host!r}")


def _guarded_look_up(name):
    def look_up(host, *arguments, **options):
        _require_loopback(host[0] if isinstance(host, tuple) else host)
        return UNGUARDED[name](host, *arguments, **options)

    return look_up


def _guarded_method(name):
    def method(self, *arguments):
        if self.family in (socket.AF_INET, socket.AF_INET6):
            for address in filter(None, arguments[_ADDRESS_AT[name]]):
                _require_loopback(address[0])
        return UNGUARDED[name](self, *arguments)

    return method
