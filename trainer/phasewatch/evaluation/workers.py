"""Spreads recordings over this computer's cores, or over a Dask cluster."""

import contextlib
import io
import re
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor

from joblib import Parallel, cpu_count, delayed

from phasewatch.evaluation.record import Protocol, Result, evaluate_record
from phasewatch_edge.errors import InputError

CONNECT_SECONDS = 3


def on_cores(paths: Sequence[str], protocol: Protocol, jobs: int | None) -> Iterator[Result]:
    """The results, in the order of the paths."""
    pool = Parallel(n_jobs=min(jobs or cpu_count(), len(paths)), return_as="generator")
    done = 0
    with contextlib.suppress(BrokenExecutor):
        for result in pool(delayed(_without_bars)(path, protocol) for path in paths):
            done += 1
            yield result
    # A worker that dies takes the pool with it. One at a time, only the culprit is lost.
    for path in paths[done:]:
        try:
            yield from Parallel(n_jobs=2)([delayed(_without_bars)(path, protocol)])
        except BrokenExecutor:
            yield Result(error="its process died, perhaps for lack of memory; try fewer --channel")


def on_cluster(paths: Sequence[str], protocol: Protocol, address: str) -> Iterator[Result]:
    if not re.fullmatch(r"\S+:[0-9]{1,5}/?", address):
        raise InputError(f"--cluster {address!r} is not an address; write tcp://HOST:PORT")
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--cluster needs Dask; pip install 'phasewatch[dask]'") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # What is raised depends on the scheme, and on what answers.
        raise InputError(
            f"no Dask scheduler answers at {address!r}; "
            "give the tcp://HOST:PORT that `dask scheduler` prints"
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(
                f"the cluster has no workers; start one with `dask worker {address}`"
            ) from None
        for future in [client.submit(evaluate_record, p, protocol, pure=False) for p in paths]:
            try:
                yield future.result()
            except Exception as error:
                yield Result(
                    error=f"the cluster failed on it ({type(error).__name__}); "
                    "check that every worker has this phasewatch, and memory to spare"
                )


def _without_bars(path: str, protocol: Protocol) -> Result:
    """The progress bars of several workers would overwrite one another."""
    with contextlib.redirect_stderr(io.StringIO()):
        return evaluate_record(path, protocol)
