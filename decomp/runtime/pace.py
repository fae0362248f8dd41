"""How far a method still is from its proof."""

import math

from decomp.core.solution import relative_gap
from decomp.core.tolerances import GAP_SHARE

_START_GAP = 2.0
_WITHOUT_GAP, _MOST = 2.0, 3.0
_IDLE = 8


def charged(processor_seconds: float, turn_seconds: float) -> float:
    """A method that sleeps through its turns, as it may for compiled code, pays for a part of them."""
    return max(processor_seconds, turn_seconds / _IDLE)


def stretch(objective: float, bound: float, target: float) -> float:
    """The factor by which a run with these bounds will at least outlast the time that it has had.

    At a steady pace each digit of the gap takes as long as the last. Many runs speed up near the end, so only the
    square root of that factor is trusted.
    """
    gap = relative_gap(objective, bound)
    if gap == math.inf:
        return _WITHOUT_GAP
    if gap <= target:
        return 1.0
    done, wanted = (math.log(_START_GAP / max(own, GAP_SHARE)) for own in (gap, target))
    return min(math.sqrt(wanted / done), _MOST) if done > 0 else _MOST
