import json

import pytest

from pvcore.runtime import registry
from tests.pvcore.optimizers.recorded import COMMAND, FILE, agree, fingerprint, record

RECORDED = json.loads(FILE.read_text())


def test_every_optimizer_is_recorded():
    assert list(RECORDED) == registry.builtin_names(), f"run {COMMAND}"


@pytest.mark.parametrize("name", RECORDED)
def test_behaviour_changes_only_with_the_revision(name):
    now = fingerprint(name)
    assert now["revision"] == RECORDED[name]["revision"], f"run {COMMAND}"
    assert agree(now, RECORDED[name]), f"raise the revision of {name}, then run {COMMAND}"


def test_recording_needs_a_raised_revision(tmp_path):
    file, now = tmp_path / "recorded.json", fingerprint("de")
    earlier = now | {"totals": [total * 1.000001 for total in now["totals"]]}
    file.write_text(json.dumps({"de": earlier}))
    with pytest.raises(SystemExit, match="de behaves differently"):
        record(file, ["de"])
    assert json.loads(file.read_text()) == {"de": earlier}

    file.write_text(json.dumps({"de": earlier | {"revision": now["revision"] - 1}}))
    record(file, ["de"])
    assert json.loads(file.read_text()) == {"de": now}
