"""A socket that carries messages, each a line of JSON."""

import json
import socket
from contextlib import suppress
from typing import Any

Message = dict[str, Any]


class Line:
    """`handed` collects the file descriptors that came with messages."""

    def __init__(self, connection: socket.socket) -> None:
        self.socket, self._unread = connection, bytearray()
        self.handed: list[int] = []

    @property
    def backlog(self) -> int:
        return len(self._unread)

    def fileno(self) -> int:
        return self.socket.fileno()

    def send(self, kind: str, handing: socket.socket | None = None, **content: Any) -> None:
        """A line that is broken or blocked shows as such at its other end, so failures are passed over."""
        data = json.dumps({"kind": kind, **content}).encode() + b"\n"
        with suppress(OSError):
            sent = socket.send_fds(self.socket, [data], [handing.fileno()]) if handing else 0
            self.socket.sendall(data[sent:])

    def receive(self) -> list[Message]:
        """The messages that one read completes.

        Raises:
            EOFError: the other end is gone, or does not speak this language.
            TimeoutError: the network has given up on it.
        """
        try:
            data, handed, *_ = socket.recv_fds(self.socket, 1 << 16, 1)
        except BlockingIOError:
            return []
        except ConnectionError:
            raise EOFError from None
        except OSError:
            raise TimeoutError from None
        if not data:
            raise EOFError
        self.handed += handed
        self._unread += data
        if b"\n" not in data:
            return []
        *lines, self._unread = self._unread.split(b"\n")
        try:
            return [{"kind": "", **json.loads(line)} for line in lines]
        except (ValueError, TypeError, RecursionError):
            raise EOFError from None
