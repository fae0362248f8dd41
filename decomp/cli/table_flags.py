"""Options of the commands that give a table."""

from pathlib import Path
from typing import Annotated

from decomp.cli.flags import option

Csv = Annotated[Path | None, option("--csv", "FILE", "Write the rows as a table.")]
