"""The solves that a scaling study is made of."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import NamedTuple

from cluster.resources import usable_cpus
from cluster.world import World
from decomp.loading import registry
from decomp.loading.data_file import DataFile
from decomp.loading.load import load, locate
from decomp.tools.scaling.trial import Trial
from scenarios.errors import InputError, nearest

_SCENARIO_COUNTS = (100, 1000, 10_000)
_LABELS = {"scenarios": "Scenarios", "ranks": "Ranks", "weak": "Ranks"}


class Series(NamedTuple):
    """`over` is scenarios, ranks, weak or size. There is a trial for each of `values`."""

    over: str
    label: str
    values: list[int]
    trials: list[Trial]
    notes: list[str]


def plan_series(base: Trial, over: str, values: Sequence[int] | None, world: World, folder: Path) -> Series:
    """`base` is what all trials share. Generated instances are written to `folder`."""
    for value in values or ():
        if isinstance(value, bool) or not isinstance(value, Integral) or value < 1:
            raise InputError(f"--values: each must be a whole number, 1 or more, not {value!r}.")
    chosen = [int(value) for value in values or ()]
    if over == "scenarios":
        chosen = chosen or list(_SCENARIO_COUNTS)
        trials = [_with_scenarios(base, count) for count in chosen]
    elif over in ("ranks", "weak"):
        chosen = chosen or _doublings(world.size if world.size > 1 else max(base.ranks, usable_cpus()))
        trials = [replace(base, ranks=ranks) for ranks in chosen]
        if over == "weak":
            if not (each := base.scenarios or base.options.samples):
                raise InputError("--over weak: say how many scenarios each rank gets, with --samples N.")
            trials = [_with_scenarios(trial, each * trial.ranks) for trial in trials]
    else:
        return _sizes(base, over, chosen, folder)
    if world.size > 1 and (most := max(trial.ranks for trial in trials)) > world.size:
        raise InputError(f"--values: this job has {world.size} ranks, and cannot run on {most}.")
    is_sampled = any(trial.options.samples for trial in trials)
    notes = ["Each run solves a sample, and its objective holds for that sample only."] * is_sampled
    return Series(over, _LABELS[over], chosen, trials, notes)


def _with_scenarios(base: Trial, count: int) -> Trial:
    if base.scenarios:
        return replace(base, scenarios=count)
    return replace(base, options=replace(base.options, samples=count))


def _sizes(base: Trial, key: str, values: list[int], folder: Path) -> Series:
    """Instances from the model's generator, if it knows this size. Otherwise the size is a key of the data."""
    generator = _generator(base)
    label = key.replace("_", " ").capitalize()
    if generator and key in generator.sizes:
        usual, seed = generator.sizes[key], base.options.seed
        values = values or sorted({max(usual // 2, 1), usual, usual + usual // 2})
        paths = [
            generator.write(folder / f"{key}-{n}.toml", {**generator.sizes, key: n}, seed) for n in values
        ]
        note = (
            f"The instances are generated, with seed {seed}. They share only their model with {base.model}."
        )
        return Series("size", label, values, [replace(base, model=path) for path in paths], [note])
    known = [*_LABELS, *(generator.sizes if generator else ())]
    try:
        if not values:
            raise InputError("give its sizes with --values.")
        load(
            base.model,
            set={**base.overrides, key: values[0]},
            scenarios=base.scenarios,
            arguments=base.arguments,
        )
    except InputError as error:
        if word := nearest(key, known):
            raise InputError(f'--over: unknown size "{key}". Did you mean "{word}"?') from None
        raise InputError(
            f'--over: "{key}" is none of {", ".join(known)}. As a key of the data: {error}'
        ) from None
    trials = [replace(base, overrides={**base.overrides, key: value}) for value in values]
    return Series("size", label, values, trials, [])


def _generator(base: Trial) -> registry.Generator | None:
    if not isinstance(base.model, str | Path):
        return None
    kind = str(base.model)
    if kind not in registry.kinds() and (path := locate(base.model)).suffix.lower() == ".toml":
        kind = str(DataFile(path, None).values.get("model"))
    return registry.kinds()[kind].generator if kind in registry.kinds() else None


def _doublings(most: int) -> list[int]:
    return sorted({most, *(2**power for power in range(most.bit_length()))})
