"""The guard, with mocks behind it: a test here opens no socket, even if the guard fails."""

import socket
import subprocess
import sys
from unittest.mock import Mock

import network_guard
import pytest
from gwosc.api import DEFAULT_URL

# Names and addresses that are reserved for examples (RFC 2606, 5737 and 3849).
OUTSIDE = ["archive.invalid", b"archive.invalid", "localhost.invalid", "192.0.2.1", "2001:db8::1"]
CALLS = {
    "getaddrinfo": lambda _, host: socket.getaddrinfo(host, 80),
    "gethostbyname": lambda _, host: socket.gethostbyname(host),
    "gethostbyname_ex": lambda _, host: socket.gethostbyname_ex(host),
    "gethostbyaddr": lambda _, host: socket.gethostbyaddr(host),
    "getnameinfo": lambda _, host: socket.getnameinfo((host, 80), 0),
    "connect": lambda own, host: socket.socket.connect(own, (host, 80)),
    "connect_ex": lambda own, host: socket.socket.connect_ex(own, (host, 80)),
    "sendto": lambda own, host: socket.socket.sendto(own, b"", (host, 80)),
    "sendmsg": lambda own, host: socket.socket.sendmsg(own, [b""], [], 0, (host, 80)),
}


@pytest.mark.parametrize("name", CALLS)
def test_only_loopback_gets_past_the_guard(monkeypatch, name):
    guarded = getattr(socket, name, None) or getattr(socket.socket, name)
    assert guarded.__module__ == "network_guard"
    behind = Mock()
    monkeypatch.setitem(network_guard.UNGUARDED, name, behind)
    own = Mock(family=socket.AF_INET)
    for host in OUTSIDE:
        with pytest.raises(network_guard.OutsideHostError):
            CALLS[name](own, host)
    behind.assert_not_called()
    for host in ("localhost", "127.0.0.1", "::1"):
        CALLS[name](own, host)
    assert behind.call_count == 3


def test_a_process_that_a_test_starts_is_guarded():
    code = "import socket; print(socket.getaddrinfo.__module__, socket.socket.connect.__module__)"
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.split() == ["network_guard"] * 2


def test_the_clients_default_host_is_not_the_real_service():
    assert DEFAULT_URL == "http://gwosc.invalid"
