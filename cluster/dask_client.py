"""Connecting to a Dask cluster, or starting one on this machine."""

import logging
import os
import re
import signal
import tempfile
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any

from cluster import preamble, signals
from cluster.launch import LaunchError
from cluster.resources import total_bytes, usable_cpus

_CONNECT_SECONDS = 4
_WORKER_SECONDS = 20.0
_LOCAL = re.compile(r"local(?::([1-9]\d{0,2}))?")
_LAUNCHER_VARIABLES = ("PMI_", "PMIX_", "HYDRA_", "OMPI_", "SLURM_STEP_NUM_TASKS")


class DaskError(LaunchError):
    """The cluster cannot be reached, or was lost. The message says what to check."""


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client that is Dask's current scheduler meanwhile. `local` or `local:N` starts workers here."""
    import dask
    from distributed.comm import CommClosedError
    from distributed.scheduler import KilledWorker

    with ExitStack() as stack:
        stack.enter_context(dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}))
        stack.enter_context(_quiet())
        local = _LOCAL.fullmatch(address)
        target = _start_cluster(stack, int(local[1] or usable_cpus())) if local else address
        client = stack.enter_context(_connect(target, address))
        deserted = stack.enter_context(_watching_workers(client))
        try:
            yield client
        except KilledWorker:
            raise DaskError(
                f"--dask {address}: workers keep dying on one task. Look at their memory."
            ) from None
        except (Exception, CancelledError) as error:
            if deserted.is_set():
                raise DaskError(f"--dask {address}: every worker has left the cluster.") from None
            if isinstance(error, CommClosedError | CancelledError) or client.status != "running":
                raise DaskError(f"--dask {address}: the connection to the scheduler was lost.") from None
            raise


def _connect(target: str, address: str) -> Any:
    from distributed import Client

    try:
        client = Client(target, timeout=_CONNECT_SECONDS)
    except OSError:
        raise DaskError(
            f"--dask {address}: no Dask scheduler answered within {_CONNECT_SECONDS} seconds."
            " Start one with `dask scheduler`, or leave out --dask."
        ) from None
    except (ValueError, TypeError, AssertionError) as error:
        raise DaskError(
            f"--dask {address}: not a scheduler's address such as tcp://127.0.0.1:8786, or `local:N`: {error}."
        ) from None
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError:
        client.close()
        raise DaskError(
            f"--dask {address}: the scheduler has no workers. Start some with `dask worker {address}`."
        ) from None
    return client


@contextmanager
def _watching_workers(client: Any) -> Iterator[threading.Event]:
    """Close the client if the cluster stays without workers, as its tasks would wait for ever."""
    done, deserted = threading.Event(), threading.Event()

    def watch() -> None:
        empty = 0
        while empty < 4 and not done.wait(_WORKER_SECONDS / 4):
            try:
                empty = 0 if client.nthreads() else empty + 1
            except Exception:  # a lost scheduler is reported by the work itself
                return
        if not done.is_set():
            deserted.set()
            client.close()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield deserted
    finally:
        done.set()


def _start_cluster(stack: ExitStack, workers: int) -> str:
    import dask
    from distributed import LocalCluster

    folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="decomp-dask-"))
    # Nobody else uses that folder, and its file system may have no locks.
    stack.enter_context(dask.config.set({"distributed.worker.use-file-locking": False}))
    # A worker that inherits a launcher's variables takes itself for a rank, and dies if it imports MPI.
    hidden = {name: os.environ.pop(name) for name in list(os.environ) if name.startswith(_LAUNCHER_VARIABLES)}
    stack.callback(os.environ.update, hidden)
    # Ctrl-C reaches the whole process group, and each worker would answer it with a traceback.
    with signals.held([signal.SIGINT]):
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            memory_limit=total_bytes() // min(workers, usable_cpus()),
            host="127.0.0.1",
            dashboard_address=None,
            worker_dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=folder,
            preload=preamble.statements() or None,
            silence_logs=logging.CRITICAL,
        )
    return str(stack.enter_context(cluster).scheduler_address)


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs a traceback for each fault that is reported here in one line."""
    with ExitStack() as stack:
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL)
        yield
