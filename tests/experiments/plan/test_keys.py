"""Stored runs are found by their keys, so a key changes only with a revision."""

from dataclasses import replace

import pytest

from experiments.plan.builder import make_plan
from experiments.study.study import Study

# Of APLO's seed 0, in format 1.
KEYS = {
    "residual": {
        "rtc-sdm": "a0cf4d6f596013d80b5434217603888d",
        "rtc-ddm": "4fe905331b0296515e5aef7ef6690b0e",
        "rtc-tdm": "f5b891ed0a9e3397e55f308d1d88ef84",
        "pwp201": "03b0b7dcb965dd87b194e88f707529e8",
        "pwp201-lumped": "7d75c79c3f98fc5295f0afa264ef2f69",
        "stm6": "305c7aa2bdfc2fa9f8676883994627d2",
        "stp6": "c7b3446c721a944ab90af3d193c304fc",
    },
    "current": {
        "rtc-sdm": "dad8c356f28f4e2e9d49b2699e79776e",
        "rtc-ddm": "313b028faf71bb3a7c061c158a710fdf",
        "rtc-tdm": "8f9429105b3711ef473a0304c547c5da",
        "pwp201": "752f35c95960e9c88ca8905466d9ea9d",
        "pwp201-lumped": "2b13f19d754dbd914ad098569af308ca",
        "stm6": "c4b694da6d5920d26d71cddc9d7536bb",
        "stp6": "a7fccced5da96d620101488425aa01a1",
    },
}


@pytest.mark.parametrize("objective", KEYS)
def test_the_keys_of_format_1_are_unchanged(objective):
    plan = make_plan(
        Study(problems=list(KEYS[objective]), optimizers=["aplo"], objective=objective)
    )
    # A stored plan of format 1 has no kernel revisions, and so finds its runs under these keys.
    stored = [replace(c, kernel_revisions={}) for c in plan.configurations]
    assert {c.problem.name: c.key(0) for c in stored} == KEYS[objective]
    revised = [c.key(0) != KEYS[objective][c.problem.name] for c in plan.configurations]
    assert set(revised) == {objective == "current"}
