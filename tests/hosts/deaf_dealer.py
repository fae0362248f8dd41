"""`decomp`, under an MPI whose receives of probed messages never complete."""

from cluster import patterns
from cluster.dealer import Dealer
from decomp.cli.main import main

if __name__ == "__main__":
    Dealer._answer = lambda _: False
    patterns.PATIENCE_SECONDS = 3.0
    main()
