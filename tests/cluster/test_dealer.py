import random
import time

from cluster.dealer import Dealer
from cluster.launch import call_on_ranks
from cluster.world import World


def test_no_ticket_is_dealt_twice_and_none_is_lost_unless_a_rank_leaves():
    rng = random.Random(0)
    deals = [(rng.randrange(40), rng.choice([None, None, 0, 1, 2]), rng.randint(1, 8)) for _ in range(150)]

    def job():
        world = World.current()
        dealer, taken = Dealer(world), []
        for count, leaver, after in deals:
            own = []
            with dealer.tickets(count) as tickets:
                for ticket in tickets:
                    own.append(ticket)
                    time.sleep(0.0005 * (ticket % 3))
                    dealer.serve()
                    if world.rank == leaver and len(own) == after:
                        break
            taken.append(world.everyone(own))
        return taken

    ended_early = 0
    for (count, leaver, after), by_rank in zip(deals, call_on_ranks(3, job), strict=True):
        tickets = sorted(ticket for own in by_rank for ticket in own)
        assert len(set(tickets)) == len(tickets) and set(tickets) <= set(range(count))
        if leaver is None or len(by_rank[leaver]) < after:
            assert tickets == list(range(count))
        ended_early += len(tickets) < count
    assert ended_early > 10
