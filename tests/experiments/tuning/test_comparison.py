import pytest

from experiments.report.document import Table
from experiments.report.sections.tuning import conclusions, section
from experiments.tuning.comparison import compare
from experiments.tuning.history import History, Trial, Tuning
from tests.experiments.made_up import BEST, study

TRIAL = {"point": {}, "state": "complete", "runs": 1, "cpu_seconds": 1, "ended": 0}
HISTORY = History(
    name="a-0",
    optimizer="a",
    label="a",
    default_title="a",
    tuned_label="a-tuned",
    ranges={},
    trials=[Trial(number=n, score=2 - n, early_score=2 - n, **TRIAL) for n in (0, 1)],
    best=1,
)


def test_seeds_that_only_the_default_has_run_are_left_out():
    results = study({"a": [BEST] * 12, "a-tuned": [BEST] * 4})
    blocks = section(results, Tuning(histories=[HISTORY], seeds=[99])).blocks
    table = next(block for block in blocks if isinstance(block, Table))
    assert "4 seeds" in table.caption
    assert table.rows[0][2:4] == ["4", "4"]


@pytest.mark.parametrize(
    ("seeds", "tuned", "words"),
    [
        (1, BEST, "too few seeds"),
        (3, BEST, "too few seeds"),
        (4, BEST, "helped"),
        (4, 0.5, "did not help"),
    ],
)
def test_too_few_seeds_are_no_verdict_against_tuning(seeds, tuned, words):
    rows = compare(study({"a": [0.5] * seeds, "a-tuned": [tuned] * seeds}), [HISTORY])
    (sentence,) = conclusions(rows, [HISTORY])
    assert words in sentence
