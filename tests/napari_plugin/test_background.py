"""Why previews have threads of their own."""

import threading

from qtpy.QtCore import QThreadPool
from superqt.utils import create_worker

from uncast._napari.state.background import CallQueue, Worker


def test_our_worker_runs_while_other_plugins_fill_the_workers_pool(qapp):
    pool = QThreadPool.globalInstance()
    released, by_worker, by_ours = threading.Event(), threading.Event(), threading.Event()
    workers = [create_worker(lambda: released.wait(20)) for _ in range(pool.maxThreadCount())]
    for worker in [*workers, create_worker(lambda: by_worker.set())]:
        worker.start()
    ours = Worker(CallQueue(), print)
    ours.submit(lambda handle: by_ours.set())
    ours.join()
    assert by_ours.is_set()
    assert not by_worker.is_set()
    released.set()
    pool.waitForDone()
    assert by_worker.is_set()
