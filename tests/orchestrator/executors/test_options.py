import socket

import psutil
import pytest

from orchestrator.executors import open_pool
from pvcore import InputError
from tests.orchestrator.executors.jobs import Squares


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"workers": -1}, "whole number"),
        ({"workers": 1.5}, "whole number"),
        ({"workers": 10**6}, "0 to 4096"),
        ({"time_limit": 0}, "above 0"),
        ({"time_limit": float("nan")}, "above 0"),
        ({"workers": 0, "address": "auto"}, "cannot be used with --address"),
        ({"address": ""}, "HOST:PORT"),
        ({"address": "127.0.0.1"}, "HOST:PORT"),
        ({"address": "127.0.0.1:99999"}, "HOST:PORT"),
        ({"address": "http://127.0.0.1:8265"}, "ray job submit"),
    ],
)
def test_bad_options_are_refused_before_anything_starts(options, words):
    with pytest.raises(InputError, match=words), open_pool(**options):
        pass


@pytest.mark.parametrize("scheme", ["", "ray://"])
def test_an_address_with_nothing_behind_it_is_refused_at_once(scheme):
    with socket.socket() as reserved:  # Ours, and not listening.
        reserved.bind(("127.0.0.1", 0))
        address = f"{scheme}127.0.0.1:{reserved.getsockname()[1]}"
        with open_pool(address=address) as pool, pytest.raises(InputError, match=address):
            pool.submit(Squares(), [1])


def test_a_pool_with_nothing_to_do_starts_nothing():
    before = psutil.Process().children()
    with open_pool() as pool:
        pool.submit(Squares(), [])
        assert list(pool.results()) == []
        assert (pool.workers, pool.busy_seconds) == (0, 0)
        assert psutil.Process().children() == before
