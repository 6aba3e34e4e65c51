"""How well the true parameters of synthetic curves are recovered."""

from experiments.report import formatting, parameters
from experiments.report.document import Block, Folded, Section, Table
from experiments.report.view import View, together
from experiments.statistics.recovery import parameter_errors

_NOISE = (
    "Noise moves the optimum away from the true parameters, so even a run that succeeds has an "
    "error, and a worse fit can by chance lie nearer."
)


def section(view: View) -> Section:
    known = {p.name: p for p in view.problems if p.true_parameters is not None}
    if not known or (errors := parameter_errors(view.results)).empty:
        return Section("Recovery", [])
    symbols = {
        name: parameters.symbol(p, name) for p in known.values() for name in p.parameter_names
    }
    percent = (100 * errors.set_index(["problem", "title", "parameter"]).error).unstack()
    percent = percent.reindex(columns=list(symbols))
    header = [f"{symbol} [%]" for symbol in symbols.values()]

    def cells(values: list[float]) -> list[str]:
        return [formatting.number(value, ".3g") for value in values]

    medians = percent.groupby("title").median()
    rows = [
        [view.names[t], *cells(medians.loc[t].tolist())] for t in view.titles if t in medians.index
    ]
    overall = Table(
        "recovery",
        f"{together('Recovery of the true parameters', list(known.values()))}: the relative error "
        f"of each parameter, as the median over runs and then over {len(known)} problems.",
        ["Optimizer", *header],
        formatting.best_in_bold(rows, dict.fromkeys(range(1, len(header) + 1), min)),
        [_NOISE],
    )
    each = Table(
        "recovery-by-problem",
        "The relative error of each parameter on each problem, as the median over runs.",
        ["Problem", "Optimizer", *header],
        [
            [formatting.problem_name(known[problem]), view.names[title], *cells(values)]
            for (problem, title), values in zip(
                percent.index, percent.to_numpy().tolist(), strict=True
            )
        ],
    )
    blocks: list[Block] = [overall, Folded("On each problem", [each])]
    return Section("Recovery", blocks, "How near the fits come to the true parameters")
