"""What can go wrong with the ranks themselves."""


class LaunchError(RuntimeError):
    """Ranks cannot be started as asked. The message says what to change."""


class RankLost(RuntimeError):
    """A rank ended without a word, and took the job with it."""
