"""The hooks through which an mpi-sppy module can change the problem outside its scenarios.

mpi-sppy hands such a hook its own set-up to alter. Here it gets a stand-in, which shows what it would do.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from scenarios.errors import InputError
from scenarios.user_code import user_code

HELPER = "get_mpisppy_helper_object"

_FORM_HOOK, _WHEEL_HOOK = "ef_dict_callback", "hub_and_spoke_dict_callback"
# In these methods an extension has the models before they are first solved, or sets the objective's value.
_SHAPING = (
    "setup_hub",
    "pre_iter0",
    "iter0_post_solver_creation",
    "pre_solve_loop",
    "pre_solve",
    "get_objective_value",
)
_ADVICE = "Give --method stock, which applies it, or move what it adds to the problem into scenario_creator."


@dataclass(frozen=True)
class Hooks:
    """`sample` builds one scenario, as something that can be compared."""

    module: Any
    config: Any
    keywords: Mapping[str, Any]
    names: Sequence[str]
    sample: Callable[[], object]

    def checked(self) -> list[str]:
        """Refuse a hook that may change the problem. Returns a warning for each of the others."""
        return [self._check(hook) for hook in (_FORM_HOOK, _WHEEL_HOOK) if getattr(self.module, hook, None)]

    def checked_beside(self, is_hedging: bool) -> list[str]:
        """The same for the hook of the method of stock mpi-sppy that is not the one to run."""
        hook = _FORM_HOOK if is_hedging else _WHEEL_HOOK
        advice = "Give --EF, which applies it." if is_hedging else "Ask for hedging, which applies it."
        has_both = all(hasattr(self.module, own) for own in (_FORM_HOOK, _WHEEL_HOOK))
        return [self._check(hook, advice)] if hasattr(self.module, hook) and not has_both else []

    def _check(self, hook: str, advice: str = _ADVICE) -> str:
        before = self.sample()
        is_repeatable = before == self.sample()
        own, failure = self._set_up(), ""
        try:
            self._call(hook, own)
        except InputError as error:
            failure = f"it could not be tried ({error})"
        changes = [f'it changes "{key}"' for key in self._changed(own)]
        changes += [f'it adds the extension "{name}"' for name in _shaping_extensions(own)]
        if is_repeatable and self.sample() != before:
            changes.append("it changes what scenario_creator builds")
        # A wheel's hook mostly tunes the hub and spokes, which the stand-in has only in part.
        if failure and hook == _FORM_HOOK:
            changes.append(failure)
        if changes:
            raise InputError(f"{hook} is not supported, and may change the problem: {changes[0]}. {advice}")
        finding = failure or "it seems only to steer mpi-sppy"
        return f"{hook} is not applied, and {finding}. The scenarios are solved as built."

    def _set_up(self) -> dict[str, Any]:
        return {
            "scenario_creator": self.module.scenario_creator,
            "scenario_creator_kwargs": dict(self.keywords),
            "all_scenario_names": list(self.names),
            "all_nodenames": None,
            "variable_probability": None,
            "scenario_denouement": getattr(self.module, "scenario_denouement", None),
            "extensions": None,
            "extension_kwargs": None,
            "rho_setter": None,
            "ph_converger": None,
            "options": _options(),
            "solver_options": _options(),
        }

    def _call(self, hook: str, own: dict[str, Any]) -> None:
        with user_code():
            if hook == _FORM_HOOK:
                self.module.ef_dict_callback(own, self.config)
                return
            hub = {"hub_class": None, "hub_kwargs": _options(), "opt_class": None, "opt_kwargs": own}
            self.module.hub_and_spoke_dict_callback(hub, [], self.config)
        own.update(hub["opt_kwargs"] or {})  # the hook may have put another in its place

    def _changed(self, own: Mapping[str, Any]) -> Iterator[str]:
        if own.get("scenario_creator") != self.module.scenario_creator:
            yield "scenario_creator"
        keywords = own.get("scenario_creator_kwargs") or {}
        if keywords.keys() != self.keywords.keys() or not all(
            _is_same(keywords[key], value) for key, value in self.keywords.items()
        ):
            yield "scenario_creator_kwargs"
        if set(own.get("all_scenario_names") or ()) != set(self.names):
            yield "all_scenario_names"
        if own.get("variable_probability") is not None:
            yield "variable_probability"


def _options() -> defaultdict[str, Any]:
    """Options that have whatever section a hook asks for."""
    return defaultdict(_options)


def _is_same(first: Any, second: Any) -> bool:
    return first is second or (isinstance(first, str | int | float) and first == second)


def _shaping_extensions(own: Mapping[str, Any]) -> Iterator[str]:
    """The user's own extensions that act before the first solve. Those of mpi-sppy only steer its methods."""
    several = (own.get("extension_kwargs") or {}).get("ext_classes", ())
    for extension in filter(None, (own.get("extensions"), *several)):
        methods = (getattr(extension, name, None) for name in _SHAPING)
        if any(method and not str(method.__module__).startswith("mpisppy.") for method in methods):
            yield getattr(extension, "__name__", type(extension).__name__)
