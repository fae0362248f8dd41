"""Measures speed, memory and accuracy. Each suite prints a table of docs/performance.md or docs/sampling.md.

Example: scripts/benchmark headline ripple-3k --against ../released
DECOMP_SMPS_DIR names the folder of public problems, and DECOMP_HARD_DIR those of the hard ones.
`scripts/benchmark SUITE --help` gives a suite's method.
"""

import argparse
import os
import tempfile
from pathlib import Path

from benchmarks.suite import Missing, markdown


def main() -> None:
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    from benchmarks.suites import SUITES  # NumPy reads those variables as it is imported

    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser("scripts/benchmark", description=__doc__, formatter_class=layout)
    commands = parser.add_subparsers(dest="suite", metavar="SUITE", required=True)
    for suite in SUITES.values():
        summary = suite.method.splitlines()[0].replace("%", "%%")
        suite.describe(commands.add_parser(suite.name, help=summary, formatter_class=layout))
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="decomp-benchmark-") as scratch:
        asked.scratch = Path(scratch)
        try:
            for line in markdown(SUITES[asked.suite].run(asked)):
                print(line, flush=True)
        except Missing as error:
            parser.exit(2, f"scripts/benchmark {asked.suite}: {error}\n")


if __name__ == "__main__":
    main()
