import json
import os

import pytest

import pvcore
from pvcore.runtime import registry

PLUGIN = """
from pvcore import kit

def plain(objective, lower, upper, rng):
    objective(lower + {share} * (upper - lower))

@kit.optimizer(name="sampler", population=5)
def compiled(run, size):
    kit.populate(run, size)
"""


def test_names_are_found_in_any_case_and_misspellings_are_helped():
    assert registry.optimizer("APLO") is registry.optimizer("aplo")
    with pytest.raises(pvcore.InputError, match="Did you mean 'aplo'"):
        registry.optimizer("apol")
    with pytest.raises(pvcore.InputError, match=r"'salp'.*'sparrow'"):
        registry.optimizer("SSA")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"evaluations": 0}, "evaluations must be"),
        ({"evaluations": 2.5}, "evaluations must be"),
        ({"seed": -1}, "seed must be"),
        ({"population": 3}, "population from 6"),
        ({"settings": {"cr": 1.5}}, "from 0 to 1"),
        ({"settings": {"f": float("nan")}}, "from 0 to 2"),
        ({"settings": {"strategy": "best1"}}, "best1bin"),
        ({"settings": {"crr": 1}}, "Did you mean 'cr'"),
    ],
)
def test_minimize_refuses_bad_options(options, message):
    with pytest.raises(pvcore.InputError, match=message):
        pvcore.minimize(pvcore.problem("rtc-sdm"), "de", **options)


@pytest.mark.slow
def test_an_installed_package_registers_optimizers(tmp_path, pvbench):
    site = tmp_path / "site-packages"
    (site / "lab").mkdir(parents=True)
    (info := site / "lab-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: lab\nVersion: 1.0\n")
    entries = "[pvbench.optimizers]\nlab-plain = lab:plain\nlab-compiled = lab:compiled\n"
    (info / "entry_points.txt").write_text(entries)
    (tmp_path / "s.yaml").write_text("problems: [rtc-sdm]\noptimizers: [lab-plain, lab-compiled]")
    environment = os.environ | {"PYTHONPATH": str(site)}
    best = []
    for share in ("0.5", "0.75"):
        (site / "lab" / "__init__.py").write_text(PLUGIN.format(share=share))
        done = pvbench("run", "s.yaml", "--seeds=2", "--json", "--no-report", env=environment)
        rows = {row["optimizer"]: row for row in json.loads(done.stdout)}
        assert rows["lab-plain"]["runs"] == rows["lab-compiled"]["runs"] == 2
        best.append(rows["lab-plain"]["min"])
    assert best[0] != best[1]  # The upgrade's runs were done again.
    listed = json.loads(pvbench("list", "optimizers", "--json", env=environment).stdout)
    assert {"lab-plain", "lab-compiled", "de"} <= {item["name"] for item in listed}
