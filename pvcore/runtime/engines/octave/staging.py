"""The copy of a user's MATLAB files in which Octave runs."""

import itertools
import os
import re
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path, PurePosixPath

from filelock import BaseFileLock, FileLock, Timeout

from pvcore.compiled.cache import cache_root
from pvcore.io.files import write_atomically
from pvcore.runtime.engines.octave.files import IDENTIFIER, MatlabFiles, is_code, without_texts

_RESEEDING = re.compile(
    r"\brand[neg]?(?=[ \t]*\([ \t]*['\"](?i:state|seed|twister)['\"])"
    r"|\bRandStream\.set(?:Global|Default)Stream[ \t]*\([ \t]*RandStream(?:\.create)?"
)
# This would also close the pipes to pvbench.
_CLOSING_ALL = re.compile(r"\bfclose(?=[ \t]*\([ \t]*['\"]all['\"]|[ \t]+['\"]?all\b)")
# A worker has no screen or keyboard, and a run keeps the seed that the study gave it.
_IGNORED = (
    "addpoints animatedline annotation area axes axis bar bar3 barh beep box boxplot caxis cla clc "
    "clf close colorbar colormap contour contour3 contourf drawnow errorbar exportgraphics ezplot "
    "figure fill fplot gca gcf get getframe grid histogram hold imagesc keyboard legend line "
    "loglog mesh meshc msgbox nexttile patch pause plot plot3 print pvbench_ignore quiver "
    "rectangle rng saveas savefig scatter scatter3 semilogx semilogy set sgtitle shading shg "
    "stairs stem subplot surf surfc text tiledlayout title view waitbar xlabel xlim xline "
    "xticklabels xticks ylabel ylim yline yticklabels yticks yyaxis zlabel zlim"
)
_DO_NOTHING = "function varargout = {}(varargin)\nvarargout = cell(1, nargout);\nend\n"


def stage(files: MatlabFiles) -> Path:
    """Return a folder of this process that holds the files, and nothing that a run has saved.

    Their lines keep their numbers. Calls that draw, wait or reseed are made to do nothing.
    """
    folder = _own_folder(os.getpid())[0] / files.digest[:16]
    wanted = {folder / name: content for name, content in _prepared(files).items()}
    for path in sorted(folder.rglob("*"), reverse=True):
        if path not in wanted:
            with suppress(OSError):  # A folder that still holds files is needed.
                path.rmdir() if path.is_dir() else path.unlink()
    for file, content in wanted.items():
        if not file.is_file() or file.read_bytes() != content:
            file.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(file, content, durable=False)
    return folder


@cache
def _own_folder(process: int) -> tuple[Path, BaseFileLock]:
    """The first folder of the cache that no living process has, and the lock that keeps it."""
    home, numbers = cache_root().resolve() / "matlab", itertools.count()
    home.mkdir(parents=True, exist_ok=True)
    while True:
        folder = home / f"worker-{next(numbers)}"
        lock = FileLock(f"{folder}.lock", thread_local=False)
        with suppress(Timeout):
            lock.acquire(blocking=False)
            return folder, lock


@lru_cache(maxsize=8)
def _prepared(files: MatlabFiles) -> dict[str, bytes]:
    """The contents of the copy, by path."""
    staged = {files.staged_name(name): content for name, content in files.contents.items()}
    code = {name: _rewritten(staged[name].decode()) for name in staged if is_code(name)}
    used = set(IDENTIFIER.findall(" ".join(map(without_texts, code.values()))))
    # The current folder comes first on the path, so a stub would hide a helper in a subfolder.
    used -= {PurePosixPath(name).stem for name in code if not re.search(r"(^|/)[+@]", name)}
    stubs = {f"{name}.m": _DO_NOTHING.format(name) for name in _IGNORED.split() if name in used}
    return staged | {name: text.encode() for name, text in (stubs | code).items()}


def _rewritten(code: str) -> str:
    return _CLOSING_ALL.sub("pvbench_close_files", _RESEEDING.sub(_ignoring, code))


def _ignoring(call: re.Match[str]) -> str:
    return "pvbench_ignore(pvbench_ignore" if "(" in call[0] else "pvbench_ignore"
