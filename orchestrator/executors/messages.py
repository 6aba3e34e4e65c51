"""What the scheduler and the gateway say to each other. Workers and calls go by numbers."""

from enum import Enum, auto
from typing import NamedTuple

from pvcore.runtime.host import Host


class Cause(Enum):
    """Why a worker is gone."""

    CRASH = auto()  # Its process ended while its node lived on.
    HANG = auto()  # The scheduler killed it, past the time limit.
    LOSS = auto()  # Its node went away, or somebody else had Ray kill it.


class Hire(NamedTuple):
    worker: int


class Dismiss(NamedTuple):
    worker: int


class Ask(NamedTuple):
    worker: int
    call: int
    request: bytes


class Pulse(NamedTuple):
    """The head answers. The first one says that Ray is up."""

    cpus: int


class Ready(NamedTuple):
    worker: int
    host_name: str
    release: str
    host: Host | None  # None where pvbench cannot be imported.


class Answer(NamedTuple):
    worker: int
    call: int
    reply: bytes


class Gone(NamedTuple):
    worker: int
    cause: Cause
    detail: str


class Broken(NamedTuple):
    """The gateway cannot go on."""

    reason: str


Command = Hire | Dismiss | Ask
Event = Pulse | Ready | Answer | Gone | Broken
