"""Gets the ranks' output to one of this process's streams, even one that is no file, as in a notebook."""

import codecs
import os
import tempfile
from typing import Self, TextIO


class Relay:
    """The ranks write to `descriptor`: the `usual` one if the stream is that, or else a file to pass on from."""

    def __init__(self, stream: TextIO | None, usual: int) -> None:
        self._stream, self._passed = stream, 0
        # Unlike a pipe, a file never makes its writers wait.
        self._file = None if _descriptor(stream) == usual else tempfile.TemporaryFile("a+b")  # noqa: SIM115
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
        self.descriptor = self._file.fileno() if self._file else usual

    def pass_on(self) -> None:
        while self._file and self._stream and (written := os.pread(self.descriptor, 1 << 16, self._passed)):
            self._passed += len(written)
            self._stream.write(self._decoder.decode(written))
            self._stream.flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._file:
            with self._file:
                self.pass_on()


def _descriptor(stream: TextIO | None) -> int | None:
    try:
        return stream.fileno() if stream else None
    except (AttributeError, OSError, ValueError):
        return None
