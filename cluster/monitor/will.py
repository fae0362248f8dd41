"""The file that the leader wants written, should it be killed."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

REASON = "<the reason why the job ended>"


class Will(NamedTuple):
    """`text` is JSON, with `REASON` in its strings."""

    path: str
    text: str

    def execute(self, reason: str) -> bool:
        """Write the file whole, or not at all."""
        target = Path(self.path)
        partial = target.with_name(f".{target.stem}.{os.getpid()}.partial{target.suffix}")
        try:
            partial.write_text(self.text.replace(REASON, json.dumps(reason)[1:-1]), encoding="utf-8")
            partial.replace(target)
        except OSError:
            with suppress(OSError):
                partial.unlink()
            return False
        return True
