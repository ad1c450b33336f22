import threading
from functools import partial

import pytest

from sparsecodec.pipeline.thread_pool import OrderedPool, ThreadBudget

PATIENCE = 60


def test_jobs_run_at_once_and_results_keep_their_order():
    second_done = threading.Event()
    jobs = [lambda: second_done.wait(PATIENCE) and "first", lambda: second_done.set() or "second"]
    with OrderedPool(2) as pool:
        assert list(pool.map((job, 1) for job in jobs)) == ["first", "second"]


@pytest.mark.parametrize(("threads", "size", "most"), [(2, 1, 4), (16, 1 << 27, 3)])
def test_look_ahead_is_bounded_in_jobs_and_in_bytes(threads, size, most):
    made, release = [], threading.Event()

    def jobs():
        for number in range(50):
            made.append(number)
            if len(made) == most:
                threading.Timer(0.05, release.set).start()
            yield partial(release.wait, PATIENCE), size

    with OrderedPool(threads) as pool:
        assert next(pool.map(jobs()))
        assert len(made) == most


def test_pools_share_a_budget():
    budget, running, seen = ThreadBudget(2), [], []

    def job():
        running.append(None)
        threading.Event().wait(0.002)
        seen.append(len(running))
        running.pop()

    def work():
        with OrderedPool(budget) as pool:
            list(pool.map([(job, 1)] * 10))

    callers = [threading.Thread(target=work) for _ in range(4)]
    for caller in callers:
        caller.start()
    for caller in callers:
        caller.join()
    assert (len(seen), max(seen)) == (40, 2)


@pytest.mark.parametrize("threads", [1, 4])
def test_the_earliest_error_wins(threads):
    def jobs():
        yield int, 1
        yield partial(divmod, 1, 0), 1
        raise KeyError

    results = []
    with pytest.raises(ZeroDivisionError), OrderedPool(threads) as pool:
        results.extend(pool.map(jobs()))
    assert results == [0]


def test_an_interrupt_does_not_wait_for_a_running_job():
    started, release, finished = threading.Event(), threading.Event(), threading.Event()

    def job():
        started.set()
        release.wait(PATIENCE)
        finished.set()

    with pytest.raises(KeyboardInterrupt), OrderedPool(1) as pool:
        list(pool.submit(job, 1))
        started.wait(PATIENCE)
        raise KeyboardInterrupt
    assert not finished.is_set()
    release.set()


def test_no_threads_is_a_mistake():
    with pytest.raises(ValueError, match="at least 1"):
        ThreadBudget(0)
