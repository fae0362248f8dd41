"""The suites by name, in the order of `scripts/benchmark --help`."""

from benchmarks.suites import (
    growth,
    headline,
    hedging,
    integer,
    large,
    modules,
    peers,
    ranks,
    reduction,
    saa,
    stress,
    subproblems,
    techniques,
    trees,
)

SUITES = {
    suite.name: suite
    for suite in (
        headline.headline,
        large.large,
        trees.trees,
        peers.peers,
        peers.farmer,
        peers.extensive,
        growth.start_up,
        growth.passes,
        growth.growth,
        subproblems.subproblems,
        ranks.ranks,
        integer.network_sizes,
        integer.integer_smps,
        hedging.hedging,
        modules.dated,
        techniques.techniques,
        techniques.dealing,
        saa.saa,
        saa.coverage,
        stress.stress,
        reduction.reduction_loss,
        reduction.reduction_time,
    )
}
