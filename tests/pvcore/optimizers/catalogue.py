"""The catalogue in docs/optimizers.md, made from the optimizers' declarations.

After changing a declaration: python -m tests.pvcore.optimizers.catalogue
"""

from pathlib import Path

from pvcore.runtime import registry
from pvcore.runtime.specification import FIDELITIES

PAGE = Path(__file__).parents[3] / "docs" / "optimizers.md"
COMMAND = "python -m tests.pvcore.optimizers.catalogue"
MARK = f"<!-- The rest is generated: {COMMAND} -->"


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    cells = ([str(cell).replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def population(optimizer):
    if optimizer.population is None:
        return "none"
    each = " per parameter" if optimizer.population_per_dimension else ""
    return f"{optimizer.population}{each}, at least {optimizer.min_population}"


def overview(optimizers):
    used = {optimizer.fidelity for optimizer in optimizers}
    yield "## Catalogue"
    yield table(["Fidelity", "Meaning"], [pair for pair in FIDELITIES.items() if pair[0] in used])
    yield table(
        ["Name", "Full name", "Population", "Fidelity"],
        [(f"[`{o.name}`](#{o.name})", o.title, population(o), o.fidelity) for o in optimizers],
    )


def entry(optimizer):
    yield f"### {optimizer.name}"
    yield (
        f"{optimizer.title}. Reference: {optimizer.reference}. "
        f"Fidelity: {optimizer.fidelity}. Population: {population(optimizer)}."
    )
    if optimizer.settings:
        yield table(
            ["Setting", "Default", "Range", "Meaning"],
            [(f"`{key}`", s.default, s.span, s.about) for key, s in optimizer.settings.items()],
        )
    if optimizer.readings:
        yield "\n".join(f"- {reading}" for reading in optimizer.readings)


def current_page():
    """The page's own introduction, and the catalogue as the declarations now give it."""
    optimizers = [registry.optimizer(name) for name in registry.builtin_names()]
    blocks = [MARK, *overview(optimizers), *(block for o in optimizers for block in entry(o))]
    return PAGE.read_text("utf-8").partition(MARK)[0] + "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(current_page(), "utf-8")
