import json

import pytest

import pvcore
from tests.orchestrator.public_surface import COMMAND, FILE, broken_promises, surface

PROMISED = json.loads(FILE.read_text())


def test_nothing_that_was_released_is_lost():
    assert list(broken_promises(PROMISED, surface())) == []


def test_every_public_name_is_listed():
    assert surface() == PROMISED, f"if the additions are meant to be public, run {COMMAND}"


@pytest.mark.parametrize("owner, member", [("Problem", "simulate"), ("Proof", "save")])
def test_a_lost_method_is_noticed(owner, member, monkeypatch):
    monkeypatch.delattr(getattr(pvcore, owner), member)
    assert f"pvcore.{owner}.{member} is gone" in broken_promises(PROMISED, surface())


def test_a_changed_default_is_noticed(monkeypatch):
    monkeypatch.setitem(pvcore.minimize.__kwdefaults__, "seed", 1)
    assert "defaults of pvcore.minimize: seed was 0" in broken_promises(PROMISED, surface())
