"""How the ranks connect their monitors to the leader's."""

import os
import selectors
import socket
import time
from contextlib import ExitStack, suppress
from typing import NamedTuple

from cluster.monitor.line import Line

_LOOPBACK = "127.0.0.1"
_CALLING_SECONDS = 15.0


class Invitation(NamedTuple):
    """Where the leader's monitor listens. See `Peers.listen` for the two secrets."""

    host: str
    addresses: list[str]
    port: int
    greeting: str
    key: str


def place() -> tuple[str, int]:
    """This host's name, and what tells its network from that of a container with the same name."""
    try:
        return socket.gethostname(), os.stat("/proc/self/ns/net").st_ino
    except OSError:
        return socket.gethostname(), 0


def invite(is_one_host: bool) -> tuple[socket.socket, Invitation]:
    """On the leader. A job on one host listens on the loopback address alone."""
    listener = socket.create_server((_LOOPBACK if is_one_host else "", 0), backlog=4096)
    secrets = os.urandom(16).hex(), os.urandom(16).hex()
    addresses = [] if is_one_host else _own_addresses()
    return listener, Invitation(socket.gethostname(), addresses, listener.getsockname()[1], *secrets)


def call(invitation: Invitation, is_near: bool) -> socket.socket | None:
    """A connection by whichever of the leader's addresses answers first, and as this job's monitor."""
    deadline = time.monotonic() + _CALLING_SECONDS
    with selectors.DefaultSelector() as selector, ExitStack() as stack:
        for address in [_LOOPBACK] if is_near else invitation.addresses:
            attempt = stack.enter_context(socket.socket())
            attempt.setblocking(False)
            attempt.connect_ex((address, invitation.port))
            selector.register(attempt, selectors.EVENT_READ, Line(attempt))
        while selector.get_map() and (left := deadline - time.monotonic()) > 0:
            for key, _ in selector.select(left):
                with suppress(EOFError, TimeoutError):
                    if not (messages := key.data.receive()):
                        continue
                    if messages[0].get("greeting") == invitation.greeting:
                        connection: socket.socket = key.data.socket.dup()
                        return connection
                selector.unregister(key.fileobj)
    return None


def _own_addresses() -> list[str]:
    """A host's name may resolve to an address that the others cannot reach, so all are offered."""
    import psutil

    found = (own for addresses in psutil.net_if_addrs().values() for own in addresses)
    return [
        own.address for own in found if own.family == socket.AF_INET and not own.address.startswith("127.")
    ]
