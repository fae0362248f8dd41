"""`--dask`: which scheduler a run's sampling, reduction, evaluation and aggregation go to."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from cluster.dask_client import DaskError, connected
from decomp.model.options import Options
from decomp.runtime.run import Run
from scenarios.errors import InputError


@contextmanager
def using_dask(options: Options, run: Run) -> Iterator[None]:
    """Connect the leading rank meanwhile, unless it is connected already. Every rank calls this."""
    if options.dask is None:
        yield
        return
    from scenarios.tasks import current_client

    try:
        with ExitStack() as stack:
            fault = None
            if run.world.leads and getattr(current_client(), "asked_as", None) != options.dask:
                try:
                    client = stack.enter_context(connected(options.dask))
                    client.asked_as = options.dask
                    run.progress.say(
                        f"Dask: {client.scheduler.address}, {len(client.nthreads())} worker(s) so far"
                    )
                except DaskError as error:
                    fault = str(error)
            if fault := run.world.share(fault):
                raise InputError(fault)
            yield
    except DaskError as error:
        raise InputError(str(error)) from None
