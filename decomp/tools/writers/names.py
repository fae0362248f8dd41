"""Names that other solvers can read: plain ASCII without spaces, and no two alike."""

import re
from collections.abc import Iterable

_LONGEST = 200  # leaves room for suffixes within the usual limit of 255
_UNFIT = {"mps": re.compile(r"""[^!-~]|['"$*@]"""), "lp": re.compile(r"[^A-Za-z0-9_.,()]")}
_MPS_WORDS = (
    "NAME OBJSENSE OBJ ROWS COLUMNS RHS RANGES RNG BOUNDS BND ENDATA MARKER SC BL LO UP FX FR MI PL BV LI UI"
)
_LP_WORDS = (
    "MIN MAX MINIMIZE MAXIMIZE MINIMISE MAXIMISE MINIMUM MAXIMUM ST S.T. ST. SUBJECT SUCH BOUND BOUNDS FREE END"
    " BIN BINARY BINARIES GEN GENERAL GENERALS INT INTEGER INTEGERS SEMI SEMIS SOS OBJ"
)
_WORDS = {"mps": set(_MPS_WORDS.split()), "lp": set(_LP_WORDS.split())}
_LIKE_A_NUMBER = re.compile(r"(?i)[\d.]|inf|nan|e\d*$|e\d")


def safe_names(names: Iterable[str], dialect: str) -> list[str]:
    """`stock[São Paulo]` becomes `stock[Su00e3o_Paulo]` in MPS, and `stock(Su00e3o_Paulo)` in LP."""
    found: dict[str, None] = {}
    repeats: dict[str, int] = {}
    for name in names:
        name = plain = _safe(name, dialect)
        while name in found:
            repeats[plain] = repeats.get(plain, 1) + 1
            name = f"{plain}~{repeats[plain]}"
        found[name] = None
    return list(found)


def _safe(name: str, dialect: str) -> str:
    if dialect == "lp":
        name = name.replace("[", "(").replace("]", ")")
    name = _UNFIT[dialect].sub(lambda found: "_" if found[0].isascii() else f"u{ord(found[0]):04x}", name)
    misread = name.upper() in _WORDS[dialect] or (dialect == "lp" and _LIKE_A_NUMBER.match(name))
    return (f"_{name}" if misread or not name else name)[:_LONGEST]
