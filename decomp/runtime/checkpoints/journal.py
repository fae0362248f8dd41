"""Checkpoints for studies, whose independent pieces are solved by one rank each."""

import copy
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from cluster.waiting import Stranded, until, wait
from decomp.runtime.checkpoints.archive import State
from decomp.runtime.checkpoints.base import Checkpoint
from decomp.runtime.run import Run
from decomp.runtime.work import share_out

Item = TypeVar("Item")
Answer = TypeVar("Answer")
Entry = dict[str, Any]  # a piece's `answer`; or, while it is unfinished, its `method` and `state`

_TAG = 73


class Journal:
    """The answers of finished pieces, and the checkpoints of unfinished ones. Every rank enters it.

    The ranks post them to the leader, which alone writes. Pieces solved to a wider `gap` are solved again.
    """

    def __init__(self, run: Run, gap: float) -> None:
        self._run, self._world, self._gap = run, run.world, gap
        self._is_kept: bool = run.world.share(run.checkpoint is not None)
        self._entries: dict[str, Entry] = {}
        self._has_news, self._working = False, 0
        self._tell: Callable[[], None] = lambda: None
        self._in_the_post: deque[Any] = deque()
        saved = run.checkpoint and run.checkpoint.load()
        if saved and saved["gap"] <= gap:
            self._entries = _entries_from(saved)
        elif run.checkpoint and not saved and (earlier := run.checkpoint.load_untrusted()):
            # A solve under way takes only what it can check. Nothing else in a journal can be checked.
            self._entries = {
                key: entry for key, entry in _entries_from(earlier).items() if entry.get("method")
            }
        elif saved:
            run.progress.say(
                f"The checkpoint was solved to the wider gap {saved['gap']:g}, so it is done anew."
            )

    def __enter__(self) -> "Journal":
        return self

    def __exit__(self, failure: type | None, *_: object) -> None:
        if failure in (None, Stranded):
            self._write(only_if_due=False)

    def share_out(
        self,
        what: str,
        work: Callable[[Item, Run], Answer],
        items: Sequence[Item],
        keys: Sequence[str],
        so_far: Callable[[list[Answer | None]], None] = lambda _: None,
    ) -> list[Answer | None]:
        """As `decomp.runtime.work.share_out`. `work` gets a run of its own, and `keys` name the items for good.

        On the leader, `so_far` hears of the answers as they come in.
        """
        run, world = self._run, self._world
        if not self._is_kept and world.size == 1:
            return share_out(run, what, lambda item: work(item, run.alone()), items)
        found = [self._entries.get(key, {}) for key in keys]
        answers = world.share({at: entry["answer"] for at, entry in enumerate(found) if "answer" in entry})
        waiting = [at for at in range(len(items)) if at not in answers]
        shares = [[(at, found[at]) for at in waiting[rank :: world.size]] for rank in range(world.size)]
        own = world.swap([share if world.leads else [] for share in shares])[0]
        self._working, started, fresh = world.size - 1, time.monotonic(), dict[int, Answer]()
        self._tell = lambda: so_far(
            [fresh.get(at, self._entries.get(key, {}).get("answer")) for at, key in enumerate(keys)]
        )
        self._tell()
        for done, (at, entry) in enumerate(own):
            run.progress.within_pass(what, done / len(own), time.monotonic() - started)
            if run.clock.expired():
                break
            piece = _Piece(self, keys[at], entry) if self._is_kept else None
            fresh[at] = work(items[at], replace(run.alone(), checkpoint=piece))
            self._tell()
            if not run.clock.expired():  # or else it may have been cut short
                self.post(keys[at], {"answer": fresh[at]})
        self._finish()
        for share in world.everyone(fresh):
            answers |= share
        return [answers.get(at) for at in range(len(items))]

    def checkpoint(self, key: str) -> Checkpoint | None:
        """On the leader, a checkpoint for a step that all ranks take together."""
        return _Piece(self, key, self._entries.get(key, {})) if self._run.checkpoint else None

    def settled(self, key: str, value: int) -> int:
        """The value that the first job chose, for a choice that depends on the number of ranks."""
        return self._world.share(self._entries.setdefault(key, {"answer": value})["answer"])

    def post(self, key: str, entry: Entry) -> None:
        if self._world.leads:
            self._entries[key], self._has_news = copy.deepcopy(entry), True
        else:
            self._in_the_post.append(self._world.comm.isend((key, entry), 0, _TAG))
        self.attend()

    def attend(self) -> bool:
        """Move the post along, and save if it is time. False while this rank's last letter is under way."""
        if self._world.leads:
            self._collect()
            self._write(only_if_due=True)
            return True
        while self._in_the_post and self._in_the_post[0].Test():
            self._in_the_post.popleft()
        return not self._in_the_post

    def _collect(self) -> None:
        while self._working and (message := self._world.comm.improbe(tag=_TAG)):
            self._in_the_post.append(message.irecv())
        while self._in_the_post and (arrival := self._in_the_post[0].test())[0]:
            self._in_the_post.popleft()
            if arrival[1] is None:
                self._working -= 1
            else:
                self._entries[arrival[1][0]], self._has_news = arrival[1][1], True
                self._tell()

    def _finish(self) -> None:
        if not self._world.leads:
            self._in_the_post.append(self._world.comm.isend(None, 0, _TAG))
            while self._in_the_post:
                wait(self._in_the_post.popleft())
        elif self.attend():
            until(lambda: self.attend() and not self._working)

    def _write(self, only_if_due: bool) -> None:
        checkpoint = self._run.checkpoint
        if checkpoint and (not only_if_due or (self._has_news and checkpoint.due())):
            checkpoint.save({"gap": self._gap} | _as_state(self._entries))
            self._has_news = False


class _Piece(Checkpoint):
    """The checkpoint of one piece, kept in the journal."""

    def __init__(self, journal: Journal, key: str, entry: Entry) -> None:
        super().__init__()
        self._journal, self._key = journal, key
        self.method, self._state = entry.get("method", ""), copy.deepcopy(entry.get("state"))

    def due(self) -> bool:
        return self._journal.attend() and super().due()

    def _keep(self, state: State) -> None:
        self._journal.post(self._key, {"method": self.method, "state": state})


def _as_state(entries: dict[str, Entry]) -> State:
    begun = {key: entry for key, entry in entries.items() if "state" in entry}
    state: State = {
        "answers": {key: entry["answer"] for key, entry in entries.items() if key not in begun},
        "begun": [[key, entry["method"], list(entry["state"])] for key, entry in begun.items()],
    }
    for place, entry in enumerate(begun.values()):
        state |= {f"{place}.{name}": value for name, value in entry["state"].items()}
    return state


def _entries_from(state: State) -> dict[str, Entry]:
    entries = {key: {"answer": answer} for key, answer in state["answers"].items()}
    for place, (key, method, names) in enumerate(state["begun"]):
        entries[key] = {"method": method, "state": {name: state[f"{place}.{name}"] for name in names}}
    return entries
