"""Finding GNU Octave or MATLAB, and the command that starts it."""

import os
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

from pvcore.errors import InputError

VARIABLE = "PVBENCH_OCTAVE"
_HOW_TO_INSTALL = (
    "Install it with `sudo apt install octave` on Debian or Ubuntu, `brew install octave` on "
    "macOS, or from https://octave.org/download on Windows. If it is installed elsewhere, give "
    f"its path as 'interpreter:' in the study or in {VARIABLE}. For MATLAB, say "
    "'interpreter: matlab'"
)


@dataclass(frozen=True)
class Interpreter:
    path: str

    @classmethod
    def find(cls, setting: str | None) -> "Interpreter":
        """Find the program that a study names, or else the environment, or else Octave on PATH."""
        wanted = setting or os.environ.get(VARIABLE) or "octave"
        names = [os.path.expanduser(wanted)]  # noqa: PTH111
        if wanted.lower() == "octave":
            # On Windows, octave.exe opens a window of its own.
            names = (
                ["octave-cli", "octave"] if sys.platform == "win32" else ["octave", "octave-cli"]
            )
        elif wanted.lower() == "matlab":
            names = ["matlab"]
        if path := next(filter(None, map(shutil.which, names)), None):
            return cls(str(Path(path).absolute()))
        if wanted.lower() == "matlab":
            raise InputError("MATLAB is not on PATH. Give its path as 'interpreter:' in the study")
        where = "is not on PATH" if wanted.lower() == "octave" else f"is not at {wanted}"
        raise InputError(f"it needs GNU Octave, which {where}. {_HOW_TO_INSTALL}")

    @property
    def name(self) -> str:
        return "MATLAB" if Path(self.path).name.lower().startswith("matlab") else "Octave"

    def command(self, code: str) -> list[str]:
        """Return the command that runs ``code`` on one thread, without a window or user's setup."""
        if self.name == "MATLAB":
            return [self.path, "-singleCompThread", "-batch", code]
        options = ["--no-window-system", "--norc", "--no-history", "--quiet"]
        return [self.path, *options, "--eval", code]
