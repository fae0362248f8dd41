"""What Benders keeps in a checkpoint. None of it depends on the number of ranks."""

from collections.abc import Callable

from decomp.runtime.checkpoints import Checkpoint, State, nested, part


class SavedState:
    """Each part of the algorithm asks for its own saved state once, and says how to get its current one."""

    def __init__(self, checkpoint: Checkpoint | None) -> None:
        self._checkpoint = checkpoint
        self._unclaimed: State = dict((checkpoint.load() if checkpoint else None) or {})
        self._sources: dict[str, Callable[[], State]] = {}

    @property
    def is_kept(self) -> bool:
        return self._checkpoint is not None

    def peek(self, name: str) -> State:
        """What an earlier job saved under this name, unless it has been claimed."""
        return part(self._unclaimed, name)

    def claim(self, name: str, source: Callable[[], State]) -> State:
        """Like `peek`. From now on `source` gives what is saved under this name."""
        saved = self.peek(name)
        self.forget(name)
        self._sources[name] = source
        return saved

    def part(self, name: str) -> Checkpoint | None:
        """A checkpoint for a whole run inside this one, which is saved under this name."""
        return _Part(self, name, self._checkpoint.due) if self._checkpoint else None

    def forget(self, name: str) -> None:
        self._sources.pop(name, None)
        self._unclaimed = {
            key: value for key, value in self._unclaimed.items() if not key.startswith(f"{name}.")
        }

    def save(self, only_if_due: bool = False) -> None:
        if self._checkpoint and (not only_if_due or self._checkpoint.due()):
            state = dict(self._unclaimed)
            for name, source in self._sources.items():
                state |= nested(name, source())
            self._checkpoint.save(state)


class _Part(Checkpoint):
    def __init__(self, whole: SavedState, name: str, is_due: Callable[[], bool]) -> None:
        super().__init__()
        self._whole, self._is_due = whole, is_due
        self._state = whole.claim(name, lambda: self._state or {}) or None

    def due(self) -> bool:
        return self._is_due()

    def _keep(self, state: State) -> None:
        self._state = state
        self._whole.save()
