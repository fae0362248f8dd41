"""How often the result so far is written down."""

from decomp.cli.interim import pause


def test_one_slow_result_does_not_hold_back_the_next():
    assert pause(spent=0.4, elapsed=0.5) < 0.1


def test_slow_results_take_a_fiftieth_of_a_long_run():
    spent = elapsed = 0.0
    while elapsed < 3600:
        spent, elapsed = spent + 0.5, elapsed + 0.5
        elapsed += pause(spent, elapsed)
    assert 0.019 < spent / elapsed < 0.021
