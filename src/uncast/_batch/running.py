"""Many files at once, on threads or on a Dask cluster."""

from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from threading import Event
from typing import TYPE_CHECKING

from uncast._atomic import remove_drafts
from uncast._batch.outcome import Outcome
from uncast._batch.planning import Job
from uncast._batch.wording import explain
from uncast._batch.work import Work, process, process_if_small
from uncast._kernels.plan import warm_up
from uncast._threads import thread_count

if TYPE_CHECKING:
    from distributed import Client

# Each file in work takes about 0.5 GB at most.
_MOST_DEFAULT_THREADS = 8
_SECONDS_TO_CONNECT = 10
# Each job with its outcome, or with None if its file is too large to be done beside others.
Results = Generator[tuple[Job, Outcome | None], None, None]


@dataclass(frozen=True)
class Workers:
    """Who does the work: this many threads, or the Dask cluster at an address."""

    threads: int | None = None
    scheduler: str | None = None


def run(
    jobs: Sequence[Job],
    work: Work,
    *,
    workers: Workers | None = None,
    cancelled: Event | None = None,
) -> Generator[Outcome, None, None]:
    """Yield each file's outcome as it is known.

    Once ``cancelled`` is set, only the files that are under way follow.
    """
    workers, cancelled = workers or Workers(), cancelled or Event()
    targets = [job.target for job in jobs if job.target]
    remove_drafts(targets)
    with ExitStack() as stack:
        if workers.scheduler:
            client = stack.enter_context(_connect(workers.scheduler))
            # A worker that dies leaves its draft behind.
            stack.callback(remove_drafts, targets)
            results = _on_cluster(client, jobs, work, cancelled)
        else:
            results = _on_threads(workers.threads, jobs, work, cancelled)
        large = []
        for job, outcome in stack.enter_context(closing(results)):
            if outcome:
                yield outcome
            else:
                large.append(job)
        # These are streamed here; their blocks go to the cluster if there is one.
        yield from (process(job, work) for job in large if not cancelled.is_set())


def _connect(address: str) -> "Client":
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs uncast's extra [distributed]. Install it.") from None
    try:
        return Client(address, timeout=_SECONDS_TO_CONNECT)
    except OSError:
        raise ValueError(f"No Dask scheduler answers at {address}. Check that it runs.") from None


def _on_threads(count: int | None, jobs: Sequence[Job], work: Work, cancelled: Event) -> Results:
    """Decoding, correcting and encoding all release the GIL, so threads fill the cores."""

    def do(job: Job) -> Outcome | None:
        return None if cancelled.is_set() else process_if_small(job, work)

    pool = ThreadPoolExecutor(count or min(thread_count(), _MOST_DEFAULT_THREADS), "uncast-file")
    try:
        futures = {pool.submit(do, job): job for job in jobs}
        try:
            if any(job.target for job in jobs) and thread_count() > 1:
                warm_up()  # while the first files are being read
            for future in as_completed(futures):
                yield futures.pop(future), future.result()
        except KeyboardInterrupt:
            # The files under way will be written, so the report must hear of them.
            cancelled.set()
            yield from ((job, future.result()) for future, job in futures.items())
            raise
    finally:
        pool.shutdown(cancel_futures=True)


def _on_cluster(client: "Client", jobs: Sequence[Job], work: Work, cancelled: Event) -> Results:
    """Send each worker the recipe once, and then only file names."""
    import dask
    import distributed

    shared = client.compute(dask.delayed(replace(work, may_be_repeated=True), traverse=False))
    futures = {
        client.submit(process_if_small, job.absolute(), shared, pure=False): job for job in jobs
    }
    for future in distributed.as_completed(futures):
        job = futures[future]
        try:
            outcome = future.result()
        except Exception as error:
            outcome = Outcome(job, "failed", [explain(error)])
        yield job, outcome and replace(outcome, job=job)
        if cancelled.is_set():
            return
