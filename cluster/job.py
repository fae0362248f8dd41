"""What each rank started by `call_on_ranks` runs."""

import gc
import pickle
import sys
import traceback
from pathlib import Path

import cloudpickle

from cluster import signals
from cluster.errors import RankLost
from cluster.failure import Ending
from cluster.waiting import Stranded
from cluster.watch import Watch
from cluster.world import World


def main(folder: Path) -> int:
    watch = Watch()
    signals.release()
    world = World.current()
    ending = Ending(world)

    def answer(failed: bool, value: object) -> None:
        (folder / "answer").write_bytes(cloudpickle.dumps((failed, value)))

    try:
        sys.path[:], job = pickle.loads((folder / "job").read_bytes())
        value = pickle.loads(job)()
        if world.leads:
            answer(False, value)
    except Stranded:
        watch.let_leader_go_first()
        ending.abort(lambda: answer(True, RankLost(f"The job was ended, as {watch.cause.reason}.")), status=1)
    except Exception as caught:
        error = caught
        error.add_note(f"On rank {world.rank}:\n{traceback.format_exc()}")
        return ending.fail(lambda: answer(True, error), status=1)
    return ending.succeed(0)


if __name__ == "__main__":
    gc.set_threshold(100_000)  # imports and Pyomo models make many objects, and little garbage
    status = main(Path(sys.argv[1]))
    gc.freeze()  # spares the exit a search of all that has been imported
    sys.exit(status)
