import signal

import pytest

from orchestrator.executors import open_pool
from tests.orchestrator.executors.jobs import Calling, Squares, collect


def test_it_says_once_what_it_cannot_enforce(capsys):
    with open_pool(workers=0, time_limit=5) as pool:
        pool.submit(Squares(), range(2), "a")
        pool.submit(Squares(), range(2), "b")
        collect(pool)
    assert capsys.readouterr().err.count("cannot stop compiled code") == 1
    assert signal.getitimer(signal.ITIMER_REAL) == (0, 0)


def test_what_a_run_prints_stays_out_of_the_results(capsys):
    with open_pool(workers=0) as pool:
        pool.submit(Calling(print), ["hello"])
        collect(pool)
    assert capsys.readouterr() == ("", "hello\n")


def test_an_interrupt_is_not_a_failed_run():
    with open_pool(workers=0) as pool:
        pool.submit(Calling(signal.raise_signal), [signal.SIGINT])
        with pytest.raises(KeyboardInterrupt):
            collect(pool)
