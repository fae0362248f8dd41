"""What readers note while a problem is loaded, wherever in the user's code they are called."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeVar

T = TypeVar("T")

MOST_LISTED = 8


@dataclass
class Notes:
    """What was found while an input was read.

    `withdrawn` holds warnings that no longer apply, such as that of a sheet which was read after all.
    `corrected` says that the first release read the input otherwise.
    """

    warnings: list[str] = field(default_factory=list)
    withdrawn: set[str] = field(default_factory=set)
    corrected: bool = False

    def merged(self, *others: Iterable[str]) -> tuple[str, ...]:
        """These warnings and the others, each once."""
        every = dict.fromkeys(warning for some in (self.warnings, *others) for warning in some)
        return tuple(warning for warning in every if warning not in self.withdrawn)


_notes: ContextVar[Notes | None] = ContextVar("notes", default=None)
_as_released = ContextVar("as_released", default=False)


@contextmanager
def taking_notes() -> Iterator[Notes]:
    token = _notes.set(notes := Notes())
    try:
        yield notes
    finally:
        _notes.reset(token)


def current_notes() -> Notes:
    """Those being taken, or else some that nobody reads."""
    return _notes.get() or Notes()


def correcting() -> bool:
    """Whether to read an input rightly that the first release misread: always, except within `as_released`."""
    current_notes().corrected = True
    return not is_as_released()


def is_as_released() -> bool:
    return _as_released.get()


def as_released(read: Callable[..., T], *arguments: Any, **keywords: Any) -> T:
    """What `read` gave in the first release. Its only use is to recognise that release's checkpoints."""
    token = _as_released.set(True)
    try:
        return read(*arguments, **keywords)
    finally:
        _as_released.reset(token)


def listed(words: Sequence[str], count: int | None = None) -> str:
    """The first few of `count` things, for a message."""
    shown = words[:MOST_LISTED]
    rest = (len(words) if count is None else count) - len(shown)
    return ", ".join(shown) + (f" and {rest:,} more" if rest else "")


def quoted(names: Iterable[str]) -> str:
    return listed([f'"{name}"' for name in names])
