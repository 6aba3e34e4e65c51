import multiprocessing
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import psutil
import pytest

from experiments.report import write_report
from experiments.report.charts import Axis, Bars, Chart, Line, Panel
from experiments.report.document import Figure, Section, Table, Text
from experiments.report.files import file_stem
from experiments.report.rendering import FigurePool, drawn
from experiments.statistics.results import Results
from pvcore import InputError, PvbenchError
from tests.experiments.made_up import LABELS


@pytest.fixture
def folder(report, tmp_path):
    return shutil.copytree(report, tmp_path / "report")


def stamps(folder, pattern="**/*.*"):
    return {
        file.name: (file.stat().st_ino, file.stat().st_mtime_ns) for file in folder.glob(pattern)
    }


def test_labels_are_text_in_svg_and_fonts_are_embedded_in_pdf(report):
    for name in ("convergence", "ecdf", "box-plots"):
        assert set(LABELS) <= set(
            ElementTree.parse(report / f"figures/{name}.svg").getroot().itertext()
        )
        pdf = (report / f"figures/{name}.pdf").read_bytes()
        assert b"/FontFile2" in pdf
        assert b"/Type3" not in pdf


def test_a_repeat_writes_nothing(results, folder):
    before = stamps(folder)
    same = Results(results.plan, results.runs[::-1])
    assert write_report(same, folder, before_build=pytest.fail) == folder / "index.html"
    assert stamps(folder) == before


def test_sections_come_and_go_while_other_figures_and_users_files_stay(results, folder):
    (folder / "figures" / "mine.svg").write_text("<svg/>")
    (folder / "tables" / "leaderboard.csv").unlink()
    before = stamps(folder, "figures/*")
    chart = Chart([Panel("", Axis(), Axis(), [Bars([0], [0], [1], ["red"])])], rows=["f\x01"])
    blocks = [Text("Tuned well."), Table("tuned", "", ["a"], [["b"]]), Figure("tuned", "", chart)]

    page = write_report(results, folder, sections=[Section("Tuning", blocks)]).read_text()
    assert page.index("<h2>Fits") < page.index("Tuned well.") < page.index("<h2>Method")
    assert len(list(folder.glob("*/tuned.*"))) == 4
    assert ElementTree.parse(folder / "figures/tuned.svg").getroot().tag.endswith("svg")
    assert (folder / "tables" / "leaderboard.csv").exists()

    assert "Tuned well." not in write_report(results, folder).read_text()
    assert not list(folder.glob("*/tuned.*"))
    assert stamps(folder, "figures/*") == before


def test_a_study_without_runs_leaves_no_figure_of_an_earlier_one(results, folder):
    page = write_report(Results(results.plan, results.runs[:0]), folder).read_text()
    assert "incomplete: 0 of 40 runs" in page
    assert not list(folder.glob("figures/*"))


def test_only_the_figures_whose_data_changed_are_drawn_again(results, folder):
    before = stamps(folder, "figures/*.svg")
    runs = results.runs.assign(diversity=results.runs.diversity * 2)
    write_report(Results(replace(results.plan, command="again"), runs), folder)
    after = stamps(folder, "figures/*.svg")
    assert [name for name in after if after[name] != before[name]] == ["diversity.svg"]


@pytest.mark.parametrize("record", ["", "[1]", '{"../outside.csv": "x"}'])
def test_a_damaged_record_harms_nothing(results, tmp_path, record):
    (tmp_path / "outside.csv").write_text("kept")
    (tmp_path / "report").mkdir()
    (tmp_path / "report" / ".contents.json").write_text(record)
    assert write_report(Results(results.plan, results.runs[:0]), tmp_path / "report").exists()
    assert (tmp_path / "outside.csv").read_text() == "kept"


def test_a_prefix_and_a_control_change_only_what_they_concern(results, folder):
    before = stamps(folder, "figures/*")
    chosen = Results(replace(results.plan, control="=1+1"), results.runs)
    page = write_report(chosen, folder, label_prefix="second:")
    assert "The control is =1+1, which was chosen" in page.read_text("utf-8")
    for file in folder.glob("tables/*.tex"):
        assert rf"\label{{tab:second:{file.stem}}}" in file.read_text()
    assert stamps(folder, "figures/*") == before  # All have the same parameters here.


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"label_prefix": "a}b"}, "label prefix"),
        ({"figures_for": ["nowhere"]}, "problem"),
    ],
)
def test_a_bad_option_is_refused_before_anything_is_written(results, tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        write_report(results, tmp_path / "new", **options)
    assert not (tmp_path / "new").exists()


def test_a_file_in_place_of_the_folder_is_explained(results, tmp_path):
    (tmp_path / "taken").write_text("kept")
    with pytest.raises(InputError, match="cannot write a report in"):
        write_report(results, tmp_path / "taken")


def test_file_names_are_safe_and_distinct():
    stems = [file_stem(name) for name in ("a-b", "A-B", "a b", "../a/b", "中", "文", "x" * 999)]
    assert stems[0] == "a-b"
    assert len(set(stems)) == len(stems)
    assert all(stem.replace("-", "").isalnum() and stem.isascii() for stem in stems)
    assert max(map(len, stems)) < 80


def test_a_failure_to_draw_is_explained_and_leaves_no_process():
    uneven = Chart([Panel("", Axis(), Axis(), [Line([1, 2], [1])])])
    with pytest.raises(PvbenchError, match="could not be drawn: ValueError"), FigurePool() as pool:
        drawn(pool.submit(uneven))
    assert not multiprocessing.active_children()


def _draw_one():
    with FigurePool() as pool:
        return drawn(pool.submit(Chart([Panel("", Axis(), Axis(), [Line([1], [2])])])))[0]


@pytest.mark.slow
def test_drawing_inside_a_users_own_process_pool():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert b"<svg" in pool.apply(_draw_one)


@pytest.mark.slow
def test_no_drawing_process_outlives_a_killed_command():
    script = (
        "import time\n"
        "from experiments.report.charts import Axis, Chart, Panel\n"
        "from experiments.report.rendering import FigurePool\n"
        "pool = FigurePool()\n"
        "pool.submit(Chart([Panel('', Axis(), Axis(), [])])).result()\n"
        "print(flush=True)\n"
        "time.sleep(600)\n"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as command:
        command.stdout.readline()
        children = psutil.Process(command.pid).children()
        command.kill()
    _, left = psutil.wait_procs(children, timeout=20)
    assert children and all(child.status() == psutil.STATUS_ZOMBIE for child in left)


def test_drawing_from_an_unguarded_script_among_the_users_own_modules(tmp_path):
    (tmp_path / "experiments").mkdir()
    (tmp_path / "scripts").mkdir()
    own = ("experiments/__init__.py", "tracking.py", "pickle.py", "scripts/matplotlib.py")
    for name in own:
        (tmp_path / name).write_text("raise SystemExit('the wrong module')")
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\nfigure.facecolor: ff00ff")
    (tmp_path / "scripts" / "mine.py").write_text(
        "import sys\n"
        "from experiments.report.charts import Axis, Chart, Line, Panel\n"
        "from experiments.report.rendering import FigurePool, drawn\n"
        "print('started')\n"
        "with FigurePool() as pool:\n"
        "    svg, _ = pool.submit(Chart([Panel('', Axis(), Axis(), [Line([1], [2])])])).result()\n"
        "print(b'<svg' in svg, b'ff00ff' in svg, 'matplotlib' in sys.modules)\n"
    )
    notebook = {"MPLBACKEND": "module://missing", "MATPLOTLIBRC": str(tmp_path)}
    command = [sys.executable, Path("scripts", "mine.py")]
    output = subprocess.check_output(command, cwd=tmp_path, env=os.environ | notebook, text=True)
    assert output.split() == ["started", "True", "False", "False"]
