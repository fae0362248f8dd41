"""Runs a user's Python file as Python would run a script, and leaves no trace of it among the modules."""

import builtins
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from pathlib import Path
from types import ModuleType
from typing import Any, TextIO, cast

from decomp.loading.library_log import each_warning_once
from scenarios.files import decode, read_bytes
from scenarios.user_code import user_code

# A user's sibling files may well have the names of our own packages.
_OURS = ("cluster", "decomp", "instances", "scenarios")
_DECLARES_ENCODING = re.compile(rb"(?:[ \t]*(?:#.*)?\r?\n)?[ \t]*#.*?coding[:=](?![ \t]*(?i:utf))")


@contextmanager
def imported(path: Path, files: list[Path], package: str = "") -> Iterator[ModuleType]:
    """The module in this file. At the end, `files` gains it and the siblings that it imported.

    They are then dropped from `sys.modules`. That makes cloudpickle send their functions by value, so
    workers need none of the files, and lets another model have siblings of the same names.
    """
    path = path.absolute()
    folder, before = path.parent, set(sys.modules)
    text = decode(read_bytes(path), path, any_code_page=True)
    if "mpisppy" in text or "scenario_creator" in text:
        from decomp.methods.wheel.quiet import import_quietly

        import_quietly()
    saved = builtins.__import__, sys.dont_write_bytecode, sys.argv
    builtins.__import__ = _SiblingsFirst(path, builtins.__import__)
    sys.dont_write_bytecode, sys.argv = True, [str(path)]
    sys.path.insert(0, str(folder))
    try:
        with ExitStack() as stack:
            stack.enter_context(each_warning_once(path))
            if "pysp.scenariotree" in text:
                from decomp.methods.wheel.trees import old_imports

                stack.enter_context(old_imports())
            stack.enter_context(redirect_stdout(cast(TextIO, _OntoStderr(sys.stdout, sys.stderr))))
            with user_code(folder):
                module = _run(path, package)
            yield module
    finally:
        builtins.__import__, sys.dont_write_bytecode, sys.argv = saved
        if str(folder) in sys.path:
            sys.path.remove(str(folder))
        if str(folder) not in sys.path:
            sys.path.append(str(folder))  # for imports inside functions that run later
        files += _forget(folder, before)


def _source(path: Path) -> str | bytes:
    """Python itself decodes a file that declares its encoding."""
    raw = read_bytes(path)
    return raw if _DECLARES_ENCODING.match(raw) else decode(raw, path)


def _alias(path: Path) -> str:
    return f"_users_{path.stem}"


def _run(path: Path, package: str = "") -> ModuleType:
    if _alias(path) in sys.modules:
        return sys.modules[_alias(path)]
    module = sys.modules[_alias(path)] = ModuleType(_alias(path))
    module.__file__, module.__package__ = str(path), package or _package(path.parent)
    exec(compile(_source(path), str(path), "exec", dont_inherit=True), vars(module))
    return module


def _package(folder: Path) -> str:
    """The package that a folder is, so that relative imports work; empty if it is none."""
    parts: list[str] = []
    while (folder / "__init__.py").is_file() and folder != folder.parent:
        parts.insert(0, folder.name)
        folder = folder.parent
    if parts and str(folder) not in sys.path:
        sys.path.append(str(folder))
    return ".".join(parts)


class _OntoStderr:
    """Standard output that writes to standard error, but keeps its own descriptor.

    Pyomo captures a solver's output by descriptor, and can wait for ever if both streams have the same one.
    """

    def __init__(self, output: TextIO, errors: TextIO) -> None:
        self._output, self._errors = output, errors

    def fileno(self) -> int:
        return self._output.fileno()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._errors, name)


class _SiblingsFirst:
    """An `__import__` under which the user's files see their own `scenarios.py`, and ours see ours."""

    def __init__(self, main: Path, original: Any) -> None:
        self.main, self.original = main, original

    def __call__(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> Any:
        if name in _OURS and not level:
            asking, sibling = Path((globals or {}).get("__file__") or ""), self.main.with_name(f"{name}.py")
            if asking.parent == sibling.parent and sibling not in (asking, self.main) and sibling.is_file():
                module = _run(sibling)
                if all(item == "*" or hasattr(module, item) for item in fromlist or ()):
                    return module
        return self.original(name, globals, locals, fromlist, level)


def _forget(folder: Path, before: set[str]) -> list[Path]:
    files = []
    for name in sorted(set(sys.modules) - before):
        top = name.partition(".")[0]
        attributes = getattr(sys.modules[name], "__dict__", {})
        file = Path(attributes.get("__file__") or "")
        beside = file == folder / f"{top}.py" or file.is_relative_to(folder / top)
        in_package = file.parent == folder and top != "mpisppy"
        if top not in before and top not in _OURS and file.suffix == ".py" and (beside or in_package):
            del sys.modules[name]
            files.append(file)
        elif name == top and top not in _OURS and str(folder / top) in attributes.get("__path__", ()):
            del sys.modules[name]  # a folder without __init__.py
    return files
