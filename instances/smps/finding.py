"""Finds a problem's three files from a folder, from one of them, or from a list."""

from pathlib import Path

from scenarios.errors import InputError

SUFFIXES = {
    "core": (".cor", ".core", ".mps"),
    "time": (".tim", ".time"),
    "stoch": (".sto", ".stoch", ".stoc"),
}
_EXTENSIVE = (
    " For an extensive form in one MPS file, name its first-stage variables with --first-stage PATTERN."
)
_LIST = ".smps"
_LONGEST_LIST = 100_000


def is_smps(path: Path) -> bool:
    return path.is_dir() or _role(path) is not None or _plain(path).suffix.lower() == _LIST


def find_files(path: Path) -> list[Path]:
    """The core, time and stoch files."""
    if path.is_dir():
        files = _files_in(path)
        lists = [file for file in files if _plain(file).suffix.lower() == _LIST]
        if len(lists) == 1 and sum(_role(file) == "stoch" for file in files) != 1:
            return _listed(lists[0])
        stoch = _only(path, "stoch", files)
        return [_partner(stoch, role, files) for role in SUFFIXES]
    if _role(path) is None:
        return _listed(path)
    return [_partner(path, role, _files_in(path.parent)) for role in SUFFIXES]


def _plain(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() == ".gz" else path


def _role(path: Path) -> str | None:
    suffix = _plain(path).suffix.lower()
    return next((role for role, suffixes in SUFFIXES.items() if suffix in suffixes), None)


def _files_in(folder: Path) -> list[Path]:
    try:
        files = {file for file in folder.iterdir() if file.is_file() and not file.name.startswith(".")}
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}.") from None
    return sorted(file for file in files if _plain(file) == file or _plain(file) not in files)


def _partner(given: Path, role: str, files: list[Path]) -> Path:
    """The file of this role with the same name; else with the longest start of it; else the only one."""
    if _role(given) == role:
        return given
    stem = _plain(given).stem.casefold()
    stems = {file: _plain(file).stem.casefold() for file in files if _role(file) == role}
    longest = max((own for own in stems.values() if stem.startswith(own)), key=len, default=None)
    near = [file for file, own in stems.items() if own == longest]
    near = near or [file for file, own in stems.items() if own.startswith(stem)]
    return _only(given.parent, role, near or files)


def _only(place: Path, role: str, files: list[Path]) -> Path:
    found = [file for file in files if _role(file) == role]
    # Next to a .cor file, a .mps file is most often the extensive form.
    found = [file for file in found if _plain(file).suffix.lower() != ".mps"] or found
    if not found:
        raise InputError(
            f"{place}: no {role} file ({' or '.join(SUFFIXES[role][:2])}). SMPS needs a core, a time and"
            " a stoch file."
            + _EXTENSIVE
            * (role == "time" and any(_plain(file).suffix.lower() == ".mps" for file in files))
        )
    if len(found) > 1:
        raise InputError(
            f"{place}: {len(found)} {role} files ({', '.join(file.name for file in found[:5])}). Name the one"
            " to use, or list the three files in a .smps file."
        )
    return found[0]


def _listed(path: Path) -> list[Path]:
    from instances.smps.lines import read_source

    text = read_source(path, _LONGEST_LIST).text
    files = []
    for number, line in enumerate(text.split("\n"), start=1):
        name = line.strip().replace("\\", "/")
        if name and not name.startswith(("*", "#")):
            files.append(_named(path, number, name))
    if len(files) != 3:
        raise InputError(f"{path}: lists {len(files)} files, and must list three: core, time and stoch.")
    by_role = {_role(file): file for file in files}
    return [by_role[role] for role in SUFFIXES] if by_role.keys() == SUFFIXES.keys() else files


def _named(path: Path, number: int, name: str) -> Path:
    for file in (path.parent / name, path.parent / f"{name}.gz"):
        try:
            if file.is_file():
                return file
        except OSError:  # too long to be a file's name
            break
    raise InputError(f'{path}: line {number}: there is no file "{name[:255]}".')
