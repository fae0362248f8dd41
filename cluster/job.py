"""What each rank started by `call_on_ranks` runs."""

import pickle
import sys
import traceback
from pathlib import Path

import cloudpickle

from cluster.failure import Failure
from cluster.world import World


def main(folder: Path) -> None:
    world = World.current()
    failure = Failure(world)

    def answer(failed: bool, value: object) -> None:
        (folder / "answer").write_bytes(cloudpickle.dumps((failed, value)))

    try:
        sys.path[:], job = pickle.loads((folder / "job").read_bytes())
        value = pickle.loads(job)()
    except Exception as caught:
        error = caught
        error.add_note(f"On rank {world.rank}:\n{traceback.format_exc()}")
        sys.exit(failure.end(lambda: answer(True, error), status=1))
    if world.leads:
        answer(False, value)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
