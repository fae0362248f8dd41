"""The entry point. It imports almost nothing until it is ready for signals."""

import gc
import sys

from cluster import signals


def main() -> None:
    heard = signals.listen()
    gc.set_threshold(100_000)  # imports and Pyomo models make many objects, and little garbage
    from decomp.cli.process import Process

    status = Process(heard).run(sys.argv[1:])
    gc.freeze()  # spares the exit a search of all that has been imported
    sys.exit(status)
