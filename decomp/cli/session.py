"""What every command does before and after its work."""

import os
import sys
from collections.abc import Iterable
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import typer

from cluster import site
from cluster.clock import Clock
from cluster.link import Link
from decomp.cli.process import NO_SOLUTION, STOPPED, Finished, Process, say
from decomp.cli.stopwatch import Stopwatch
from decomp.core.text import printable

if TYPE_CHECKING:
    from decomp.model.options import Options
    from decomp.model.problem import Problem
    from decomp.runtime.progress import Log

_EXIT_STATUS = {"infeasible": NO_SOLUTION, "unbounded": NO_SOLUTION, "limit": STOPPED}
_INPUTS = ("model", "table", "ratings", "policy_file")


class Session:
    """One command's run. Making it starts the ranks that -n asks for, and checks the outputs.

    With -n it does not return: the ranks run the whole command again, and get past it.

    It reads options by the parameter's name: those of `sharing`, and the files of `outputs.OPTIONS`. An option
    that means something else takes another name.
    """

    def __init__(self, context: typer.Context) -> None:
        self._given, self._arguments = context.params, context.args
        ranks, limit = self._given.get("ranks"), self._given.get("time_limit")
        self._is_verbose = bool(self._given.get("verbose"))
        if ranks and not Link.current() and (ranks > 1 or site.find_launcher()):
            _leave_it_to(ranks)
        self._stopwatch = Stopwatch()
        from decomp.cli import outputs
        from decomp.cli.interim import Interim
        from decomp.runtime.progress import Progress
        from decomp.runtime.run import Run

        run = Run.start(limit, verbose=False)
        if "model" in self._given:
            self.model: str = self._given["model"]
            self.options = self._options()
        self._outputs = outputs.Outputs(self._paths(outputs.OPTIONS))
        # A result holds its plan, so only a typed one would be lost.
        typed = [path for path in self._paths(("plan",)).values() if path.suffix.lower() != ".json"]
        run.world.on_leader(partial(self._outputs.check, [*self._paths(_INPUTS).values(), *typed]))
        self._display = self._open_display(run.clock) if run.world.leads else None
        if self._display:
            context.call_on_close(self._display.close)
        self._command, self._is_finished = str(context.info_name), False
        self._interim = Interim(self._command, self._outputs, run) if run.world.leads else None
        keep = self._interim.keep if self._interim else None
        self.run = run.told_to(Progress(self._display, keep=keep))
        if Process.current:
            if run.world.leads:
                Process.current.last_words = self._last_words
            if limit:
                Process.current.watch.limit(limit)
        tasks = os.environ.get("SLURM_NTASKS", "1")
        if tasks != "1" and "ranks" in self._given and not ranks and not site.find_launcher():
            self.warn([f"this Slurm job has {tasks} tasks, but one rank runs. Start it with srun."])

    def problem(self, reads_table: bool = True) -> "Problem":
        """The problem that the command line names. A command may read `--table` in its own way."""
        from decomp.loading.load import load
        from decomp.solving.given_table import with_table

        overrides, scenarios, arguments = self._source()
        self._stopwatch.lap("starting")
        first_stage, stock = self._given.get("first_stage") or None, self.options.method == "stock"
        problem = load(
            self.model,
            set=overrides,
            scenarios=scenarios,
            arguments=arguments,
            first_stage=first_stage,
            stock=stock,
        )
        problem = with_table(problem, self._given.get("table") if reads_table else None)
        if self._is_verbose and self.run.world.leads and problem.is_linear:
            from decomp.model.ranges import coefficient_ranges
            from decomp.tools.checking.summary import range_lines

            self._say(range_lines(coefficient_ranges(problem)))
        self._stopwatch.lap("loading the model")
        return problem

    def source(self) -> tuple[dict[str, Any], int | None, list[str]]:
        """The overrides, a module's scenario count and its own options, for a study that loads its cases."""
        if self._is_verbose:
            self.problem()  # for its coefficient ranges
        return self._source()

    def warn(self, warnings: Iterable[str]) -> None:
        self._say(f"Warning: {warning}" for warning in warnings)

    def finish(self, result: Any, lines: Iterable[str]) -> int:
        """Print the summary and write the outputs, on the leader. Returns the exit status.

        `result` has `save`; for --csv `save_table`, and for --report `to_dict`. It may have a `status`.
        """
        status = _EXIT_STATUS.get(getattr(result, "status", ""), 0)
        if self._interim is None:
            return status
        self._interim.settle(result)
        self._stopwatch.lap("working", getattr(result, "timings", {}))
        if self._display:
            self._display.close()
        try:
            # Files come first, as a launcher may end the job once the reader of its output has left.
            self._outputs.write(result, streams=False)
        finally:
            stream = sys.stderr if status == NO_SOLUTION else sys.stdout
            print("\n".join(map(printable, lines)), file=stream, flush=True)
        self._outputs.write(result, streams=True)
        self._is_finished = True
        self._stopwatch.lap("writing")
        if self._is_verbose:
            self._say(self._stopwatch.lines())
        return status

    def _last_words(self, reason: str) -> bool:
        from decomp.cli.summaries.interim import interim_lines

        if self._interim is None or (result := self._interim.result(reason)) is None:
            self._outputs.write_no_result(self._command, self.run, reason)
            return False
        if not self._is_finished:
            self.finish(result, interim_lines(result))
        return True

    def _options(self) -> "Options":
        from decomp.evaluation.risk import parse_cvar
        from decomp.model.levels import SENSES, parse_levels
        from decomp.model.objectives import parse_weights
        from decomp.model.options import Options

        given = {
            field.name: self._given[field.name] for field in fields(Options) if field.name in self._given
        }
        given |= {
            name: str(path) for name, path in self._paths(("checkpoint", "decisions", "policy")).items()
        }
        given |= {"cvar": parse_cvar(given.get("cvar")), "weights": parse_weights(given.get("weights"))}
        given |= {sense: parse_levels(sense, given.get(sense)) for sense in SENSES}
        return Options(**given)

    def _source(self) -> tuple[dict[str, Any], int | None, list[str]]:
        from decomp.core.assignments import parse_assignments

        return parse_assignments(self._given["overrides"] or ()), self._given["scenarios"], self._arguments

    def _paths(self, names: Iterable[str]) -> dict[str, Path]:
        return {name: Path(self._given[name]) for name in names if self._given.get(name) is not None}

    def _say(self, lines: Iterable[str]) -> None:
        for line in lines:
            self.run.progress.say(line)

    def _open_display(self, clock: Clock) -> "Log | None":
        if self._given.get("quiet"):
            return None
        if sys.stderr.isatty() and os.environ.get("TERM") not in ("dumb", "unknown"):
            from decomp.cli.live import LiveLine

            return LiveLine(sys.stderr, self._is_verbose, clock)
        from decomp.runtime.progress import Log

        return Log(sys.stderr, self._is_verbose)


def _leave_it_to(ranks: int) -> NoReturn:
    from cluster.launch import run_ranks

    if Process.current:
        Process.current.watch.stand_down()
    status = run_ranks(ranks, "decomp", sys.argv[1:])
    if status is None:
        say(f"No result: {Clock().reason}, and the ranks had to be ended.")
    raise Finished(STOPPED if status is None else status)
