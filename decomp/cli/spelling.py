"""A parser that answers a misspelt command or option with the nearest one."""

import re
from difflib import get_close_matches
from typing import Any, NoReturn

from typer.core import TyperCommand, TyperGroup

_REFUSED_BY_MODULE = re.compile(r'unknown option or extra argument "(--[^"]+)"')


class Commands(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        own = _options(self, ctx)
        if args and args[0].startswith("-") and args[0] not in own:
            _refuse(args[0], _nearest(args[0], own) or " Options follow the command.", ctx)
        return super().parse_args(ctx, args)

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        if args[0] not in self.commands:
            from scenarios.errors import InputError, suggestion

            raise InputError(f'decomp: unknown command "{args[0]}".{suggestion(args[0], self.commands)}')
        return super().resolve_command(ctx, args)


class Command(TyperCommand):
    """A command with a MODEL lets unknown options through, as an mpi-sppy module brings its own."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words = list(args)
        try:
            rest = super().parse_args(ctx, args)
        except Exception as error:
            if word := getattr(error, "option_name", None):
                if word not in _options(self, ctx):
                    _refuse(word, self._hint(word, ctx), ctx)
            elif hasattr(error, "format_message"):  # a required option may be missing as it is misspelt
                for word in words:
                    if word.startswith("--") and (hint := self._hint(word, ctx)):
                        _refuse(word, hint, ctx)
            raise
        model = ctx.params.get("model") or ""
        for word in [model] if rest and _takes_own_options(model) else [model, *rest]:
            if word.startswith("-"):
                hint = " A module's own options follow MODEL." * any(w.endswith(".py") for w in rest)
                _refuse(word, self._hint(word, ctx) or hint, ctx)
        if ctx.params.get("quiet") and ctx.params.get("verbose"):
            from scenarios.errors import InputError

            raise InputError(f"{_name(ctx)}: give --quiet or --verbose, not both.")
        return rest

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except ValueError as error:
            # Only a loaded module knows which options are its own.
            refused = _REFUSED_BY_MODULE.search(str(error))
            if refused and (hint := self._hint(refused[1], ctx, 0.8 if "Did you" in str(error) else 0.6)):
                _refuse(refused[1], hint, ctx)
            raise

    def _hint(self, word: str, ctx: Any, likeness: float = 0.6) -> str:
        known = _options(self, ctx)
        if ctx.parent and ctx.parent.parent:  # `slurm` has mixed its own options with these
            known += _options(ctx.parent.command, ctx.parent)
        return "" if word.partition("=")[0] in known else _nearest(word, known, likeness)


def _takes_own_options(model: str) -> bool:
    if model.endswith(".py"):
        return True
    from decomp.loading.foreign import is_python_model

    return is_python_model(model)


def _options(command: Any, ctx: Any) -> list[str]:
    return [name for parameter in command.get_params(ctx) for name in parameter.opts if name.startswith("-")]


def _nearest(word: str, known: list[str], likeness: float = 0.6) -> str:
    """Dashes are left out of the comparison, as they make all options look alike."""
    by_letters = {name.lstrip("-"): name for name in known}
    if "-n" in known:
        by_letters.setdefault("ranks", "-n")
    found = get_close_matches(word.partition("=")[0].lstrip("-").lower(), by_letters, 1, likeness)
    return f' Did you mean "{by_letters[found[0]]}"?' if found else ""


def _refuse(word: str, hint: str, ctx: Any) -> NoReturn:
    from scenarios.errors import InputError

    hint = hint or f" See `{_name(ctx)} --help`."
    raise InputError(f'{_name(ctx)}: unknown option "{word.partition("=")[0]}".{hint}') from None


def _name(ctx: Any) -> str:
    return f"decomp {ctx.info_name}" if ctx.parent else "decomp"
