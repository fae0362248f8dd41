"""Who follows whom: the order in which a disruption can reach regions."""

from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

from scenarios.errors import InputError, suggestion


def spread_order(after: Mapping[str, Sequence[str]]) -> list[str]:
    """Regions in an order that puts each after all it follows, and as soon after them as possible.

    Going depth first keeps few regions waiting on earlier ones, which keeps a ripple set's tables small.
    """
    for name, earlier in after.items():
        for other in earlier:
            if other not in after:
                raise InputError(
                    f'region "{name}": after: unknown region "{other}".{suggestion(other, after)}'
                )
    sorter = TopologicalSorter(after)
    try:
        sorter.prepare()
    except CycleError as cycle:
        path = cycle.args[1]
        raise InputError(f'region "{path[0]}": after: a cycle, {" → ".join(path)}.') from None
    position = {name: place for place, name in enumerate(after)}
    order: list[str] = []
    stack: list[str] = []
    while sorter.is_active():
        stack += sorted(sorter.get_ready(), key=position.__getitem__, reverse=True)
        order.append(stack.pop())
        sorter.done(order[-1])
    return order
