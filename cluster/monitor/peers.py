"""The monitors that one monitor is in touch with: for the leader's all others, and for the others the leader's."""

import resource
import selectors
import socket
from collections.abc import Iterator
from contextlib import suppress

from cluster.monitor.line import Line, Message

_LONGEST_HELLO = 1024
_HELLO_SECONDS = 30.0


class Peer(Line):
    """`rank` is None until it has shown the job's key."""

    def __init__(self, connection: socket.socket, rank: int | None = None, host: str = "") -> None:
        super().__init__(connection)
        connection.setblocking(False)
        self.rank, self.host, self.silent_seconds = rank, host, 0.0


class Peers:
    def __init__(self, selector: selectors.BaseSelector) -> None:
        self._selector = selector
        self._all: set[Peer] = set()
        self._greeting = self._key = ""

    def __iter__(self) -> Iterator[Peer]:
        return iter([peer for peer in self._all if peer.rank is not None])

    def listen(self, listener: socket.socket, greeting: str, key: str) -> None:
        """A caller knows this job by `greeting`, and is known by `key`. Both went to the ranks by MPI."""
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
        self._greeting, self._key = greeting, key
        listener.setblocking(False)
        self._selector.register(listener, selectors.EVENT_READ)

    def accept(self, listener: socket.socket) -> None:
        with suppress(OSError):
            self.add(Peer(listener.accept()[0])).send("greeting", greeting=self._greeting)

    def add(self, peer: Peer) -> Peer:
        self._all.add(peer)
        self._selector.register(peer, selectors.EVENT_READ)
        return peer

    def drop(self, peer: Peer) -> None:
        if peer in self._all:
            self._all.remove(peer)
            self._selector.unregister(peer)
            peer.socket.close()

    def hear(self, peer: Peer) -> list[Message]:
        """What a peer of this job has to say. A line that ends without a `bye` says `gone` or `unreachable`."""
        try:
            messages = peer.receive()
        except (EOFError, TimeoutError) as error:
            self.drop(peer)
            return (
                [] if peer.rank is None else [{"kind": "gone" if type(error) is EOFError else "unreachable"}]
            )
        if peer.rank is None:
            if messages and messages[0].get("key") == self._key:
                peer.rank, peer.host = messages[0]["rank"], messages[0]["host"]
            else:
                if messages or peer.backlog > _LONGEST_HELLO:
                    self.drop(peer)
                return []
        peer.silent_seconds = 0.0
        if any(message["kind"] == "bye" for message in messages):
            self.drop(peer)
        return messages

    def tell(self, kind: str, **content: object) -> None:
        for peer in self:
            peer.send(kind, None, **content)

    def age(self, seconds: float) -> None:
        for peer in list(self._all):
            peer.silent_seconds += seconds
            if peer.rank is None and peer.silent_seconds > _HELLO_SECONDS:
                self.drop(peer)

    def silent_for(self, seconds: float) -> list[str]:
        """The hosts of those that have not been heard for so long."""
        return sorted({peer.host for peer in self if peer.silent_seconds > seconds})


def in_words(hosts: list[str]) -> str:
    more = f" and {len(hosts) - 5:,} more" * (len(hosts) > 5)
    return f"host{'s' * (len(hosts) > 1)} {', '.join(hosts[:5])}{more}"
