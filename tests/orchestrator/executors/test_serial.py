import os
import signal
import sys
import time
from contextlib import suppress

import pytest

from orchestrator.executors import guard, open_pool
from tests.orchestrator.executors.jobs import Calling, Squares, collect
from tests.orchestrator.executors.processes import default_interrupt, posix_only


@posix_only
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
    with default_interrupt(), open_pool(workers=0) as pool:
        pool.submit(Calling(signal.raise_signal), [signal.SIGINT])
        with pytest.raises(KeyboardInterrupt):
            collect(pool)


def catching(function, *arguments):
    try:
        return function(*arguments)
    except:  # noqa: E722
        return None


def catch_twice_for_ever(item):
    while True:
        try:
            catching(time.sleep, 10)
        except:  # noqa: E722
            continue


def catch_and_return(item):
    return catching(time.sleep, 10)


def exit_for_ever(item):
    while True:
        with suppress(BaseException):
            os._exit(0)


@posix_only
@pytest.mark.parametrize(
    ("function", "message"),
    [
        (catch_twice_for_ever, "time limit of 0.1 s"),
        (catch_and_return, "time limit of 0.1 s"),
        (lambda _: os._exit(0), "os._exit(0)"),
        (exit_for_ever, "os._exit(0)"),
    ],
)
def test_code_that_catches_everything_or_exits_fails_its_run(function, message, monkeypatch):
    monkeypatch.setattr(guard, "_CLEANUP_SECONDS", 0.01)
    before = os._exit, sys.gettrace(), signal.getsignal(signal.SIGALRM)
    with open_pool(workers=0, time_limit=0.1 if "limit" in message else None) as pool:
        pool.submit(Calling(lambda item: item or function(item)), range(2))
        finished, failed = collect(pool)
    assert message in failed[None, 0]
    assert finished == {(None, 1): 1}
    assert (os._exit, sys.gettrace(), signal.getsignal(signal.SIGALRM)) == before


@posix_only
def test_an_interrupt_gets_through_code_that_catches_everything():
    def run(item):
        catching(signal.raise_signal, signal.SIGINT)
        catch_twice_for_ever(item)

    with default_interrupt(), open_pool(workers=0) as pool:
        pool.submit(Calling(run), [0])
        with pytest.raises(KeyboardInterrupt):
            collect(pool)


def test_without_a_timer_a_late_run_fails_when_it_ends(monkeypatch, capsys):
    monkeypatch.delattr(signal, "setitimer", raising=False)
    with open_pool(workers=0, time_limit=0.01) as pool:
        pool.submit(Calling(time.sleep), [0.05])
        assert collect(pool)[1] == {(None, 0.05): "the run passed the time limit of 0.01 s"}
    assert "cannot stop a run here" in capsys.readouterr().err
