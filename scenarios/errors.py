"""The error for input that the user can correct."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_MOST_FAULTS = 30


class InputError(ValueError):
    """Bad input. The message reads `file: place: cause` and needs no traceback."""


class Faults(InputError):
    """Several faults, one in each of `args`. The message has a line for each of the first."""

    def __str__(self) -> str:
        shown, rest = self.args[:_MOST_FAULTS], len(self.args) - _MOST_FAULTS
        return "\n".join([*shown, *[f"And {rest:,} more."] * (rest > 0)])


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any InputError raised inside."""
    starts = (f"{place}:", f"{place}#")  # the second names a sheet of it
    try:
        yield
    except Faults as faults:
        raise Faults(*(own if own.startswith(starts) else f"{place}: {own}" for own in faults.args)) from None
    except InputError as error:
        if str(error).startswith(starts):
            raise
        raise InputError(f"{place}: {error}") from None


def nearest(word: str, known: Iterable[str], closeness: float = 0.6) -> str | None:
    """What `word` may be a misspelling of."""
    by_folded = {choice.casefold(): choice for choice in known}
    found = difflib.get_close_matches(word.casefold(), by_folded, n=1, cutoff=closeness)
    return by_folded[found[0]] if found else None


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence to follow a message about an unknown word: the nearest one, or else the choices."""
    choices = list(known)
    if near := nearest(word, choices):
        return f' Did you mean "{near}"?'
    return f" Choose from: {', '.join(choices)}." if 0 < len(choices) <= 20 else ""
