"""The entry point. It imports almost nothing until it is ready for signals."""

import sys

from cluster import signals


def main() -> None:
    heard = signals.listen()
    from decomp.cli.process import Process

    sys.exit(Process(heard).run(sys.argv[1:]))
