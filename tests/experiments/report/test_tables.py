import csv
import io
import shutil
import subprocess
from math import inf

import pytest

from experiments.report import formatting
from experiments.report.document import Appended, Cell, Table
from experiments.report.tables import column_groups, to_csv, to_latex
from tests.conftest import require
from tests.experiments.made_up import BEST, LABELS

AWKWARD = [
    *LABELS,
    "[1]",
    "*",
    r"\input{x}",
    "a--b",
    "~^|#",
    "Müller",
    "λ ≤ 2 µA",
    "中",
    "a\n\nb\0",
]


def read_csv(content):
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"))))


def typeset(folder, tables, packages):
    """The text of a document that holds the tables."""
    pdflatex = require(shutil.which("pdflatex"), "pdflatex")
    pdftotext = require(shutil.which("pdftotext"), "pdftotext")
    start = rf"\documentclass{{article}}\usepackage{{{packages}}}\begin{{document}}"
    (folder / "paper.tex").write_bytes(b"\n".join([start.encode(), *tables, rb"\end{document}"]))
    command = [pdflatex, "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    text = subprocess.check_output([pdftotext, "-layout", "paper.pdf", "-"], cwd=folder, text=True)
    return text, done.stdout


def test_csv_keeps_all_digits_and_runs_no_formula():
    numbers = [
        formatting.scientific(BEST, 2),
        formatting.number(-1.5, "g"),
        formatting.place(1, tied=True),
    ]
    cells = [
        *numbers,
        formatting.MISSING,
        formatting.count(inf),
        "=1+1",
        "@a",
        "-x",
        " +1",
        'a,"b"',
    ]
    table = Table("t", "", ["=head"] * len(cells), [cells], context={"Note": ["=n"]})
    header, row = read_csv(to_csv(table, "current"))
    assert header == ["'=head"] * len(cells) + ["Objective", "Note"]
    assert row[:5] == [repr(BEST), "-1.5", "1", "", "inf"]
    assert row[5:] == ["'=1+1", "'@a", "'-x", "' +1", 'a,"b"', "current", "'=n"]


def test_csv_has_what_scripts_expect_where_the_page_has_what_readers_expect():
    header = ["Optimizer", Appended("New"), Cell("I0 [µA]", "I0 [A]")]
    row = [Cell("DPGSK", "dpgsk"), "n", formatting.number(3e-7, "g").in_bold()]
    table = Table("t", "", header, [row], context={Appended("Loss"): "mae", "Problem": "p"})
    assert read_csv(to_csv(table, "residual")) == [
        ["Optimizer", "I0 [A]", "Objective", "Problem", "New", "Loss"],
        ["dpgsk", "3e-07", "residual", "p", "n", "mae"],
    ]
    latex = to_latex(table, "t").decode()
    assert r"DPGSK & n & \textbf{\boldmath 3E$-$07}" in latex and r"I0 {[}$\mu$A{]}" in latex


def test_a_wide_table_is_continued_with_its_names():
    row = [formatting.place(1, False), "name", *[formatting.scientific(BEST)] * 30]
    groups = column_groups(Table("t", "", ["h"] * 32, [row]))
    assert len(groups) == 3 and all(group[:2] == [0, 1] for group in groups)
    assert [column for group in groups for column in group[2:]] == list(range(2, 32))


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.0501, "0.0501"), (0.04996, "0.04996"), (0.05, "0.05"), (0.0512, "0.051"), (None, "–")],
)
def test_a_p_value_shows_on_which_side_of_the_level_it_lies(value, text):
    assert formatting.p_value(value) == text


def test_awkward_text_is_typeset_as_text(tmp_path):
    table = Table("t", " ".join(AWKWARD), ["Name"], [[cell] for cell in AWKWARD], notes=AWKWARD)
    text, _ = typeset(tmp_path, [to_latex(table, "t")], "booktabs")
    for expected in ("<b>&", "%$", "=1+1", "[1]", r"\input{x}", "a--b", "λ ≤ 2", "[U+4E2D]"):
        assert text.count(expected) == 3, expected


def test_a_long_table_is_split_over_pages_and_says_where_it_stops(tmp_path):
    table = Table("t", "Long.", ["Row"], [[f"row{number}."] for number in range(1000)])
    text, log = typeset(tmp_path, [to_latex(table, "t")], "booktabs")
    assert "The first 450 of 1000 rows" in text
    assert all(f"row{number}." in text for number in range(450))
    assert "Float too large" not in log
    assert len(read_csv(to_csv(table, "residual"))) == 1001


@pytest.mark.parametrize("packages", ["booktabs", "booktabs,graphicx"])
def test_every_table_of_a_report_compiles(report, tmp_path, packages):
    files = sorted(report.glob("tables/*.tex"))
    text, log = typeset(tmp_path, [file.read_bytes() for file in files], packages)
    assert f"Table {len(files)}:" in text
    assert "graphicx" not in packages or "Overfull" not in log


def test_every_csv_is_rectangular_and_names_the_objective(report):
    for file in report.glob("tables/*.csv"):
        header, *rows = read_csv(file.read_bytes())
        assert len(set(header)) == len(header)
        assert {dict(zip(header, row, strict=True))["Objective"] for row in rows} == {"residual"}
