import re
import shutil
import subprocess
from dataclasses import replace

import pytest

import pvbench
from experiments.papers import references
from experiments.papers.papers import DATA
from experiments.plan.builder import make_plan
from experiments.study.study import Study, load_study
from pvcore.runtime import registry
from tests.conftest import require


def keys_of(text):
    return re.findall(r"@\w+\{(\w+),", text)


def test_every_optimizer_has_a_name_of_its_own_and_every_entry_is_cited():
    names = [references.journal_name(name) for name in registry.builtin_names()]
    assert len({name.lower() for name in names}) == len(names)
    assert not set(names) & set(registry.builtin_names())
    cited = keys_of(references.bibtex(make_plan(load_study("all"))))
    assert sorted(cited) == sorted(keys_of((DATA / "references.bib").read_text("utf-8")))


def test_an_entry_agrees_with_the_reference_that_its_optimizer_declares():
    for c in make_plan(Study(problems=["rtc-sdm"], optimizers="all")).configurations:
        if c.optimizer.name not in ("random", "ga"):  # We have no details of the GA's sources.
            reference, text = (
                c.optimizer.reference,
                references.entries(references.optimizer_keys(c)),
            )
            assert "author = {" + re.match(r"\w+", reference)[0] in text
            assert "year = {" + re.search(r"\d{4}", reference)[0] in text
            assert reference.partition("doi:")[2] in text


def test_what_only_shares_a_name_is_not_cited():
    mine = {"name": "de", "source": lambda objective, lower, upper, rng: None}
    plan = make_plan(Study(problems=[{"name": "stm6", "label": "rtc-sdm"}], optimizers=[mine]))
    assert keys_of(references.bibtex(plan)) == ["tong2016curves", "xiong2023dpgsk"]
    problem = pvbench.problem("rtc-sdm")
    assert references.curve_keys(replace(problem, current=problem.current * 2)) == ()


@pytest.mark.slow
def test_bibtex_reads_every_entry_without_a_warning(tmp_path):
    require(shutil.which("bibtex"), "bibtex")
    (tmp_path / "all.bib").write_bytes((DATA / "references.bib").read_bytes())
    (tmp_path / "paper.aux").write_text("\\citation{*}\n\\bibstyle{plain}\n\\bibdata{all}\n")
    done = subprocess.run(["bibtex", "paper"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and "Warning" not in done.stdout, done.stdout
