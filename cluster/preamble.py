"""Python that the ranks and Dask workers started from this process run before anything else. Usually none."""

_STATEMENTS: list[str] = []


def add(statement: str) -> None:
    _STATEMENTS.append(statement)


def statements() -> list[str]:
    return list(_STATEMENTS)


def to_run(module: str) -> list[str]:
    """The interpreter's arguments that stand for `-m module`."""
    if not _STATEMENTS:
        return ["-m", module]
    run = f"import runpy; runpy.run_module({module!r}, run_name='__main__', alter_sys=True)"
    return ["-c", "; ".join([*_STATEMENTS, run])]
