from dataclasses import replace

import pandas as pd
import pytest

from experiments.plan.plan import Plan
from experiments.report import write_report
from experiments.statistics.results import Results
from tests.experiments.made_up import BEST, LABELS, SDM, configuration, row


@pytest.fixture(scope="session")
def results():
    """A study with every kind of section, whose names are all awkward."""
    problem = replace(SDM, name="../<i>roof</i> #1", source="M\u00fcller_2020 \u4e2d.csv")
    configurations = [configuration(label, problem, diversity=True) for label in LABELS]
    configurations += [
        configuration("ga", problem, "approximate", title=f"ga (N={size})", population=size)
        for size in (10, 30)
    ]
    spread = {"diversity_evaluations": [0.0, 1000.0], "diversity": [0.25, 0.0]}
    rows = [
        row(c, seed, BEST * (1 + index * (seed + 1) / 100), 100 * (index + 1))
        | ({name: pd.Series(v).to_numpy() for name, v in spread.items()} if c.diversity else {})
        for index, c in enumerate(configurations)
        for seed in range(8)
    ]
    plan = Plan(
        name="<script>x</script>",
        configurations=configurations,
        seeds=range(8),
        description='<img src="x.png">',
        command="pvbench run 'a <b>.yaml'",
        study_text="name: </pre><b>",
    )
    return Results(plan, pd.DataFrame(rows))


@pytest.fixture(scope="session")
def report(results, tmp_path_factory):
    """The folder of that study's report."""
    return write_report(results, tmp_path_factory.mktemp("report with spaces")).parent
