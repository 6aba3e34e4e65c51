import io

import numpy as np
import pandas as pd
import pytest

from pvcore import InputError
from pvcore.io.table import read_table
from tests.pvcore.io.test_formats import workbook

NAMES = ["problem", "optimizer", "min", "mean"]
FRAME = pd.DataFrame(
    [["rtc-sdm", "DE", 9.8602e-4, 1.25e-3], ["rtc-sdm", "Harris hawks", 1.1e-3, 2.5e-3]],
    columns=NAMES,
)
CSV = FRAME.to_csv(index=False)
LATEX = r"""\begin{table}[t]
\caption{Results of 30 runs}\label{tab:results}
\begin{tabular}{ll*{2}{c}}
\toprule
Problem & Optimizer & Min & Mean \\ \midrule % RMSE & more
\multirow{2}{*}{rtc-sdm} & DE~\cite{de} & $\mathbf{9.8602 \times 10^{-4}}$
  & \num{1.25e-3} \\
\cmidrule(lr){2-4}
 & Harris hawks & \textbf{1.1E-03} & $2.5\cdot10^{-3}$ \\[2pt]
\bottomrule
\end{tabular}
\end{table}
"""
FORMS = {
    "csv": CSV,
    "german": "Tabelle 3\n\n" + CSV.replace(",", ";").replace(".", ",") + "\nEnde\n",
    "settings": "Runs,30\nBudget,50000\n" + CSV + "# a remark, 1, 2\n",
    "word": "Table 3. RMSE\r\nProblem\tOptimizer\tMin (A)\tMean (A)\r\n"
    "rtc-sdm\tDE\t9.8602 × 10⁻⁴\t1.25 × 10−3\r\n\tHarris hawks\t1.1E−03\t0.0025\r\n",
    "units": "problem,optimizer,min,mean\n-,-,A,A\n" + CSV.split("\n", 1)[1],
    "wrapped header": 'problem,optimizer,"min\n(A)","mean\n(A)"\n' + CSV.split("\n", 1)[1],
    "markdown": "| Problem | Optimizer | Min | Mean |\n|:--|---|--:|--:|\n"
    "| rtc-sdm | DE | **9.8602e-4** | $1.25\\times10^{-3}$ |\n"
    "| | Harris hawks | 1.1×10<sup>-3</sup> | 0.0025 |\n",
    "latex": LATEX,
    "pdf": "Table 3. The RMSE of 30 runs.\nProblem Optimizer Min Mean\n"
    "rtc-sdm DE 9.8602 × 10−4 1.25 E− 03\nrtc-sdm Harris hawks 1.1 × 10−3 2.5 × 10−3\n",
    "aligned": FRAME.to_string(index=False, float_format="{:.4e}".format, col_space=14),
    "json lines": FRAME.to_json(orient="records", lines=True),
    **{orient: FRAME.to_json(orient=orient) for orient in ("records", "columns", "split", "table")},
    "parquet": FRAME.to_parquet(),
    "xlsx": workbook(About=[["Runs", 30]], Results=[["Table 3"], NAMES, *FRAME.to_numpy()]),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("expect", [(), NAMES], ids=["", "expected"])
def test_every_form_gives_the_same_table(form, expect):
    content = FORMS[form]
    table = read_table(
        content.encode("utf-16") if isinstance(content, str) else content, expect=expect
    )
    assert table.texts(table.find("Optimizer")) == ["DE", "Harris hawks"]
    assert table.texts(table.find("problem"))[0] == "rtc-sdm"
    for name in ("min", "mean"):
        np.testing.assert_allclose(table.numbers(table.find("best", name)), FRAME[name], rtol=1e-12)


def test_cells_keep_their_text_and_rows_their_number():
    text = "Title\n\nname;value\na;1,50\n\nGroup 2\nname;value\nb;n/a\nc;1.234,5\nSource: ours\n"
    table = read_table(text.encode())
    assert table.rows == [["a", "1,50"], ["Group 2", ""], ["b", "n/a"], ["c", "1.234,5"]]
    assert (table.title, table.lines, table.place(2)) == (["Title"], [4, 6, 8, 9], "line 8")
    np.testing.assert_equal(table.numbers(1), [1.5, np.nan, np.nan, 1234.5])
    assert read_table(LATEX.encode()).lines == [6, 9]
    assert read_table(workbook(A=[["x", "y"], [1, 1.234]])).rows == [["1", "1.234"]]


def test_a_merged_cell_that_a_pdf_drops_leaves_the_numbers_in_their_columns():
    table = read_table(b"Problem Method Min Std Dev\nstm6 DE 1.5 0.1\nPSO 2.5 0.2\n")
    assert table.names == ["Problem", "Method", "Min", "Std Dev"]
    assert table.rows[1] == ["", "PSO", "2.5", "0.2"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "it is empty"),
        ("1,2\n3,4\n", "no row of column names"),
        ("min,mean\n", "no rows below the header"),
        ("min,mean\n0,5,0,7\n", "both decimals and columns"),
        ('[{"min": 1},\n{"min": }]', "line 2: this is not valid JSON"),
        ("[[1," * 5000, "nested"),
        ("PAR1 and no more", "damaged Parquet"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals_name_the_file_and_the_cause(tmp_path, content, cause):
    (tmp_path / "runs.csv").write_text(content)
    with pytest.raises(InputError, match=rf"runs\.csv: .*{cause}"):
        read_table(tmp_path / "runs.csv", expect=NAMES)


def test_an_old_workbook():
    import xlwt

    book = xlwt.Workbook()
    sheet = book.add_sheet("Runs")
    for row, cells in enumerate([["seed", "rmse"], [1, 0.125]]):
        for column, value in enumerate(cells):
            sheet.write(row, column, value)
    book.save(file := io.BytesIO())
    assert read_table(file.getvalue()).rows == [["1", "0.125"]]
