"""The copy of a study's file, curves and code that its results folder keeps."""

import glob
import logging
import os
from collections.abc import Iterator
from contextlib import suppress
from fnmatch import fnmatch
from pathlib import Path, PurePath

import yaml

from experiments.plan.plan import Plan
from experiments.study.optimizer_entry import is_matlab
from experiments.study.study import Study, load_study
from pvcore.errors import InputError
from pvcore.io.files import write_atomically

SOURCE_FOLDER = "source"
_MANIFEST = "copied-files.txt"
_PATH_KEYS = {"file", "files", "datasheet", "model", "loss", "source", "results", "quote"}


def save_sources(results: Path, study: Study, plan: Plan) -> None:
    """Make ``results/source`` a copy of the study and of every file that its plan was made from.

    The files keep their places relative to each other, so that the copy of the study, which is
    ``source/<name>.yaml``, gives the same runs from any folder on any machine.
    """
    folder = (results / SOURCE_FOLDER).absolute()
    if study.path is not None and study.path.parent == folder.resolve():
        return  # The copy itself is being run.
    manifest = folder / _MANIFEST
    if not manifest.is_file() and folder.exists() and any(folder.glob("[!.]*")):
        message = "warning: %s is not pvbench's, so no copy of the study's files is kept there."
        logging.getLogger("pvbench").warning(message, folder)
        return
    files = {_normal(file): file for file in _files(study, plan) if file.is_file()}
    entries = [*study.problems, *(study.tune_on or ())]
    patterns = [_normal(pattern) for entry in entries for pattern in entry.files or ()]
    roots = _roots(list(files), patterns, study.path.parent if study.path else None)
    wanted = {folder / _relative(place, roots): file for place, file in files.items()}
    copy = folder / f"{plan.name}.yaml"
    ours = [root / name for root in roots for name in (copy.name, manifest.name)]
    # A datasheet may be called like the study, and a pattern such as *.txt matches the manifest.
    if wanted.keys() & {copy, manifest} or any(_matches(f, p) for f in ours for p in patterns):
        roots = {root: PurePath("files", prefix) for root, prefix in roots.items()}
        wanted = {folder / _relative(place, roots): file for place, file in files.items()}
    earlier = copied_files(folder)
    names = sorted(path.relative_to(folder).as_posix() for path in (copy, *wanted))
    _update(manifest, "\n".join(names).encode(errors="surrogateescape"))
    for target, file in wanted.items():
        _update(target, file.read_bytes())
    _save_study(copy, study, roots)
    for old in earlier - {copy, manifest, *wanted, *files}:
        old.unlink()
        with suppress(OSError):
            os.removedirs(old.parent)  # As far as they are empty.


def copied_files(folder: Path) -> set[Path]:
    """Return the files that ``save_sources`` put in a folder, which may hold others as well."""
    manifest = folder / _MANIFEST
    if not manifest.is_file():
        return set()
    names = {_MANIFEST, *manifest.read_text("utf-8", "surrogateescape").split("\n")}
    return {file for file in folder.rglob("*") if file.relative_to(folder).as_posix() in names}


def _files(study: Study, plan: Plan) -> Iterator[Path]:
    """Yield the files that the study names, and the modules and helper files that go with them."""
    for file in map(Path, plan.sources):
        if is_matlab(file):
            from pvcore.runtime.engines.octave import files_of as helpers_of

            yield from helpers_of(file)
        elif file.suffix == ".py":
            from pvcore.user_code.source import files_of

            yield from files_of(file)
        else:
            yield file
    if study.path is None:  # Built in Python: the scripts that define its functions.
        for key, node in _path_nodes(yaml.compose(study.to_yaml(), yaml.SafeLoader)):
            if key in ("model", "loss", "source") and ".py:" in node.value:
                yield Path(node.value.rpartition(":")[0])


def _normal(path: Path | str) -> Path:
    """Remove each "..", but unlike ``Path.resolve`` leave a symbolic link under its own name."""
    return Path(os.path.normpath(path))


def _matches(file: Path, pattern: Path) -> bool:
    """Return whether a pattern of ``files`` could match a file, or the folder that it is in."""
    flat = str(Path(*(part for part in pattern.parts if part != "**")))
    return fnmatch(str(file), flat) or fnmatch(str(file.parent), flat)


def _roots(files: list[Path], patterns: list[Path], home: Path | None) -> dict[Path, PurePath]:
    """Return the folder that holds each drive's files and patterns, and its place in the copy."""
    roots: dict[Path, PurePath] = {}
    for drive in dict.fromkeys(file.anchor for file in files):
        folders = [file.parent for file in files if file.anchor == drive]
        if home is not None and all(folder.is_relative_to(home) for folder in folders):
            folders.append(home)
        root = Path(os.path.commonpath(folders))
        for pattern in (pattern for pattern in patterns if pattern.anchor == drive):
            while not any(pattern.is_relative_to(r) for r in (str(root), glob.escape(str(root)))):
                root = root.parent  # A wildcard stands for one of its folders.
        if root / "__init__.py" in files:  # A package's name is part of its runs' keys.
            root = root.parent
        roots[root] = PurePath(f"drive-{len(roots) + 1}" if roots else "")
    return roots


def _relative(path: Path, roots: dict[Path, PurePath]) -> PurePath:
    for root, prefix in roots.items():
        if path.is_relative_to(root):
            return prefix / path.relative_to(root)
    return path


def _save_study(copy: Path, study: Study, roots: dict[Path, PurePath]) -> None:
    """Write the user's own text if its paths work in the copy, and otherwise one whose paths do."""
    portable = _portable(study, roots)
    if copy.is_file() and copy.read_bytes() == portable.encode():
        return
    _update(copy, study.text.encode())
    try:
        if _portable(load_study(copy), {copy.parent: PurePath()}) == portable:
            return
    except InputError:
        pass
    _update(copy, portable.encode())


def _portable(study: Study, roots: dict[Path, PurePath]) -> str:
    """Return the study as YAML, with its paths relative to the copy."""
    patterns = {Path(glob.escape(str(root))): prefix for root, prefix in roots.items()}
    document = yaml.compose(study.to_yaml(), yaml.SafeLoader)
    for key, node in _path_nodes(document):
        relative = _relative(_normal(node.value), patterns | roots if key == "files" else roots)
        node.value = relative.as_posix()
    return yaml.serialize(document, allow_unicode=True, width=100)


def _path_nodes(node: yaml.Node | None, key: str = "") -> Iterator[tuple[str, yaml.ScalarNode]]:
    if isinstance(node, yaml.MappingNode):
        for name, value in node.value:
            if name.value not in ("settings", "sweep", "tune"):
                yield from _path_nodes(value, name.value)
    elif isinstance(node, yaml.SequenceNode):
        for item in node.value:
            yield from _path_nodes(item, key)
    elif key in _PATH_KEYS and isinstance(node, yaml.ScalarNode) and Path(node.value).is_absolute():
        yield key, node


def _update(target: Path, content: bytes) -> None:
    if not target.is_file() or target.read_bytes() != content:
        target.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(target, content, durable=False)
