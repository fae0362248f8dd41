from cluster import meter
from cluster.world import World


def test_time_counts_towards_the_innermost_activity_alone(monkeypatch):
    now = 0.0
    monkeypatch.setattr(meter.time, "monotonic", lambda: now)
    with meter.measuring() as reading:
        now += 1
        with meter.spent_on("master"):
            for seconds in (4, 8):
                now += 2
                with meter.spent_on("subproblems", is_step=True):
                    now += seconds
        World().share(bytes(1000))
    assert reading.seconds == {"other": 1, "master": 4, "subproblems": 12, "communication": 0, "waiting": 0}
    assert (reading.steps, reading.shortest_step, reading.messages) == (2, 4, 1)
    assert 1000 < reading.bytes_sent < 1100
