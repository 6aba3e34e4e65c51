import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

import pvcore
from pvcore import InputError
from pvcore.audit.consistency import faults
from pvcore.audit.printed import Printed, rounded_down
from pvcore.audit.table import judge_row, quoted_rows, read_rows, usual_name

RTC = pvcore.problem("rtc-sdm")
FIGURES = {"min": "9.8600e-4", "mean": "9.9000e-4", "max": "1.0200e-3", "std": "1.1000e-5"}

FORMS = {
    "csv": "problem,optimizer,min,mean,max,std\n"
    "rtc-sdm,My DE,9.8600e-4,9.9000e-4,1.0200e-3,1.1000e-5",
    "decimal commas, other order": "Method;Model;Worst;Best;Average;Std. Dev.\n"
    "My DE;RTC-SDM;0,0010200;0,00098600;0,00099000;1,1000E-05",
    "word": "Table 4. Statistics of the RMSE\nCase\tAlgorithm\tMin\tMean\tMax\tSD\n"
    "SDM\tMy DE\t9.8600 × 10−4\t9.9000 × 10⁻⁴\t1.0200 × 10−3\t1.1000 × 10−5 *\nBold is best.",
    "markdown": "| Problem | Optimizer | Min | Mean | Max | Std |\n|---|---|---|---|---|---|\n"
    "| rtc-sdm | My DE | **9.8600e-4** | 9.9000e-4 | 1.0200e-3 | 1.1000e-5 |",
    "latex": "Problem & Algorithm & Min & Mean & Max & Std \\\\\n\\hline\n"
    "rtc-sdm & My DE & $9.8600\\times10^{-4}$ & 9.9000E-04 & 1.0200E-03 & 1.1000E-05 \\\\",
    "group heading": "\tMin\tMean\tMax\tStd\nSingle diode model\n"
    "My DE\t9.8600e-4\t9.9000e-4\t1.0200e-3\t1.1000e-5",
    "scaled headers": "problem,optimizer,Min (×10⁻⁴),Mean [mA],Max (1e-3),std\n"
    "rtc-sdm,My DE,9.8600,0.99000,1.0200,1.1000e-5",
    "mean ± std": "problem,optimizer,min,max,mean ± std\n"
    "rtc-sdm,My DE,9.8600e-4,1.0200e-3,9.9000e-4 ± 1.1000e-5",
    "transposed": "Model,RMSE,My DE,Absent\nSDM,Best,9.8600e-4,-\n,Mean,9.9000e-4,-\n"
    ",Worst,1.0200e-3,NA\n,Std,1.1000e-5,-",
}


def digits(printed):
    numbers = {name: Printed.read(text, name) for name, text in printed.items()}
    return {name: (number.value, number.last_place) for name, number in numbers.items()}


@pytest.mark.parametrize("text", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_same_row_with_its_digits(text):
    (row,) = read_rows(text.encode())
    assert (usual_name(row.problem), row.optimizer) == ("rtc-sdm", "My DE")
    assert digits(row.printed) == digits(FIGURES)
    assert judge_row(RTC, row).faults == ["min below the proven least RMSE, 9.860218e-04"]


def test_a_workbook_with_merged_cells_and_gaps(tmp_path):
    book = Workbook()
    book.active.append(["Problem", "Optimizer", "Runs", "Min", "Mean"])
    book.active.append(["stm6", "DE", 30, 1.72981e-3, "–"])
    book.active.append([None, "GA", None, 2e-3, 3e-3])
    book.save(tmp_path / "table.xlsx")
    rows = read_rows(tmp_path / "table.xlsx")
    found = [(row.line, row.problem, row.runs, list(row.printed)) for row in rows]
    assert found == [(2, "stm6", 30, ["min"]), (3, "stm6", None, ["min", "mean"])]


def test_a_column_of_models_is_never_ignored():
    text = "device,model,min\nRTC France,SDM,1\n,DDM,1\n,,1\npwp201-lumped,SDM,1\npwp201,DDM,1\n"
    names = [usual_name(row.problem) for row in read_rows(text.encode())]
    assert names == ["rtc-sdm", "rtc-ddm", "rtc-ddm", "pwp201-lumped", "pwp201 DDM"]


def test_a_study_quotes_the_rows_on_its_own_problems(tmp_path, caplog):
    path = tmp_path / "table.csv"
    path.write_text("problem,method,min\nSDM,A,9.84e-4\nSDM,B,9.87e-4\nstm6,A,2e-3\n")
    rows = quoted_rows(path, [RTC])
    found = [(row["problem"], row["optimizer"], row["min"], row["possible"]) for row in rows]
    assert found == [("rtc-sdm", "A", "9.84e-4", False), ("rtc-sdm", "B", "9.87e-4", True)]
    assert "left out 1 row" in caplog.text
    assert all(row["possible"] for row in quoted_rows(path, [RTC.with_loss("mae")]))
    with pytest.raises(InputError, match=r"no row has a problem .* SDM, stm6"):
        quoted_rows(path, [pvcore.problem("stp6")])


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("R.T.C. France (double diode)", "rtc-ddm"),
        ("Three-diode model", "rtc-tdm"),
        ("Photowatt-PWP 201", "pwp201"),
        ("STM6-40/36", "stm6"),
        ("STP6-120/36 module, SDM", "stp6"),
        *((text, text) for text in ("PWP201 DDM", "pwp201-lumped", "RTC", "KC200GT SDM", "")),
    ],
)
def test_only_an_unambiguous_name_is_translated(written, name):
    assert usual_name(written) == name


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n", "no figures under the headers min.* a, b"),
        ("problem,min,max\nstm6,1e-3,2e-3\nstm6,1e-3,2e-3x\n", "line 3: max must be a number"),
        ("optimizer,min,max,min,max\nDE,1,2,3,4\n", "heads several columns"),
        ("problem,runs,min\nstm6,many,1e-3\n", "line 2: runs must be"),
    ],
)
def test_bad_tables(text, message):
    with pytest.raises(InputError, match=message):
        read_rows(text.encode())


@pytest.mark.parametrize(
    ("figures", "runs", "expected"),
    [
        ("2.00e-3 2.50e-3 1.90e-3 1e-5", None, ["min above max"]),
        ("2.00e-3 3.50e-3 3.00e-3 1e-5", None, ["mean outside min and max"]),
        ("2.00e-3 2.50e-3 3.00e-3 -1e-5", None, ["std below 0"]),
        ("2.000e-3 2.100e-3 3.000e-3 3.30e-4", None, ["std too large for its min, mean and max"]),
        ("2.000e-3 2.500e-3 3.000e-3 7.07e-4", None, []),
        ("2.000e-3 2.500e-3 3.000e-3 7.07e-4", 30, ["std too large for its min, mean and max"]),
        ("9.8602e-4 9.8602e-4 9.8602e-4 3e-17", 30, []),
    ],
)
def test_figures_against_each_other(figures, runs, expected):
    assert faults(RTC, dict(zip(FIGURES, figures.split(), strict=True)), runs) == expected


@given(st.integers(0, 2**32), st.integers(2, 40), st.integers(1, 9), st.booleans())
def test_the_statistics_of_real_runs_are_never_faulted(seed, runs, places, cut_off):
    rng = np.random.default_rng(seed)
    # Two distinct values give the largest spread that a mean allows.
    excess = rng.random(runs) < rng.random() if seed % 2 else rng.exponential(size=runs)
    rmse = RTC.best_known * (1 + excess * 10 ** rng.uniform(-12, 1))
    values = rmse.min(), rmse.mean(), rmse.max(), rmse.std(ddof=1)
    texts = [rounded_down(v, places) if cut_off else f"{v:.{places - 1}e}" for v in values]
    printed = dict(zip(FIGURES, texts, strict=True))
    assert faults(RTC, printed, runs) == faults(RTC, printed) == []
