"""Small jobs for the pool's tests."""

import ctypes
import os
import sys
import time
from dataclasses import dataclass, field

from pvcore import PvbenchError
from pvcore.processes import ChildProcess


@dataclass
class Squares:
    """Squares its items, but for those that ``faults`` gives something else to do."""

    faults: dict = field(default_factory=dict)  # By item, or "warm".
    seconds: float = 0.0
    code: str = "squares"

    def warm(self):
        self.faults.get("warm", tuple)()

    def run(self, item):
        self.faults.get(item, tuple)()
        time.sleep(self.seconds)
        return item * item


@dataclass
class Calling:
    function: object

    def warm(self):
        pass

    def run(self, item):
        return self.function(item)


class Unloadable:
    def __reduce__(self):
        return divide, ()


def start_subprocess(item):
    """Start a busy process as the Octave engine does. Return the ids of this process and of it."""
    sys.kept_process = ChildProcess([sys.executable, "-S", "-c", "import time; time.sleep(600)"])
    return os.getpid(), sys.kept_process.pid


def refuse():
    raise PvbenchError("said plainly")


def divide():
    return 1 / 0


def leave():
    raise SystemExit(3)


def crash():
    os._exit(1)


def spin():
    while True:
        try:  # noqa: SIM105
            time.sleep(0.01)
        except:  # noqa: E722
            pass


def hang_natively():
    """As compiled code does: it holds the interpreter's lock, and no signal handler runs."""
    library, mutex = ctypes.PyDLL(None), ctypes.create_string_buffer(128)
    library.pthread_mutex_lock(mutex)
    library.pthread_mutex_lock(mutex)


def collect(pool, each=lambda batch: None):
    """The results and the failures, by tag and item. No item may come twice."""
    finished, failed = {}, {}
    for batch in pool.results():
        for outcomes, into in ((batch.finished, finished), (batch.failed, failed)):
            for item, outcome in outcomes:
                assert (batch.tag, item) not in finished
                assert (batch.tag, item) not in failed
                into[batch.tag, item] = outcome
        each(batch)
    return finished, failed


def squares(items, tag=None):
    return {(tag, item): item * item for item in items}
