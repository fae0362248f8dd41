"""Standard output and error that outlive their reader, as in `decomp solve … | head -1`."""

import io
import os
import sys
from typing import Any, TextIO


class _Forgiving(io.FileIO):
    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except (BrokenPipeError, ConnectionResetError):
            discard(self.fileno())  # for solvers and other processes too
            return len(data)


def outlive_readers() -> None:
    """From now on, what nobody reads is dropped. So the run goes on, writes its files, and keeps its status."""
    sys.stdout, sys.stderr = _forgiving(sys.stdout, 1), _forgiving(sys.stderr, 2)


def discard(descriptor: int) -> None:
    if (nowhere := os.open(os.devnull, os.O_WRONLY)) != descriptor:
        os.dup2(nowhere, descriptor)
        os.close(nowhere)


def _forgiving(stream: TextIO | None, descriptor: int) -> TextIO:
    if stream is None:  # it was closed from the start
        discard(descriptor)
    elif not isinstance(stream, io.TextIOWrapper) or stream not in (sys.__stdout__, sys.__stderr__):
        return stream
    raw = _Forgiving(descriptor, "w", closefd=False)
    by_line = descriptor == 2 or raw.isatty() or getattr(stream, "write_through", False)
    encoding = stream.encoding if stream else "utf-8"
    return io.TextIOWrapper(io.BufferedWriter(raw), encoding, "backslashreplace", line_buffering=by_line)
