import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from pvcore import InputError, PvbenchError
from pvcore.io import files
from pvcore.io.notes import AmbiguousFileError, Note


def test_writers_of_one_path_never_leave_a_mixture(tmp_path):
    path = tmp_path / "shared"
    contents = [bytes([byte]) * 100_000 for byte in range(4)]

    def write_and_read(content):
        files.write_atomically(path, content, durable=False)
        return path.read_bytes()

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(write_and_read, contents * 20)) <= set(contents)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(("refusals", "expected"), [(2, b"new"), (3, b"old")])
def test_a_file_that_windows_holds_open_is_tried_again(tmp_path, monkeypatch, refusals, expected):
    path, replace, calls = tmp_path / "held", Path.replace, []
    path.write_bytes(b"old")

    def refuse_at_first(draft, target):
        calls.append(draft)
        if len(calls) <= refusals:
            raise PermissionError(13, "Access is denied")
        return replace(draft, target)

    monkeypatch.setattr(files, "_REPLACE_DELAYS", (0, 0))
    monkeypatch.setattr(Path, "replace", refuse_at_first)
    if expected == b"old":
        with pytest.raises(PvbenchError, match=r"held: Access is denied\. Close it\.$"):
            files.write_atomically(path, b"new", advice="Close it.")
    else:
        files.write_atomically(path, b"new")
    assert path.read_bytes() == expected
    assert list(tmp_path.iterdir()) == [path]


def test_a_file_is_read_up_to_the_limit(tmp_path):
    path = tmp_path / "five"
    path.write_bytes(b"12345")
    assert files.read_limited(path, 5) == b"12345"
    message = r"^five: it is larger than the limit of 4 bytes\. Split it$"
    with pytest.raises(InputError, match=message), files.errors_in("five"):
        files.read_limited(path, 4, "Split it")
    with pytest.raises(InputError, match="Is a directory"):
        files.read_limited(tmp_path, 4)


def test_notes_and_errors_keep_their_fields_on_the_way_from_a_worker():
    note = pickle.loads(pickle.dumps(Note("mA assumed", option="current_unit", code="unit")))
    assert (note, note.option, note.code) == ("mA assumed (--current-unit)", "current_unit", "unit")
    with pytest.raises(InputError) as raised, files.errors_in("a.csv"):
        raise AmbiguousFileError("unclear", "decimal")
    error = pickle.loads(pickle.dumps(raised.value))
    assert (str(error), error.options) == ("a.csv: unclear. Give --decimal", ("decimal",))
