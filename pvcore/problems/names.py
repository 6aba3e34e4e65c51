"""The names of the objectives and of the models' parameters."""

from pvcore.errors import unknown
from pvcore.models.model import DIODES, Model

OBJECTIVES = ("residual", "current")
PARAMETERS = (
    "photocurrent",
    "saturation_current",
    "resistance_series",
    "resistance_shunt",
    "ideality",
    "saturation_current_2",
    "ideality_2",
    "saturation_current_3",
    "ideality_3",
)
# Papers name the `current` objective after the method that solves the equation.
_SOLVERS = ("lambertw", "lambert", "newton", "newtonraphson")


def parameter_names(model: str | Model) -> tuple[str, ...]:
    """Return the parameters of a model, in their order in a point."""
    if isinstance(model, Model):
        return tuple(model.bounds)
    if model not in DIODES:
        raise unknown("model", model, DIODES)
    return PARAMETERS[: 3 + 2 * DIODES[model]]


def objective_name(text: object) -> str:
    """Return ``residual`` or ``current`` for any of their names, in any letter case."""
    name = "".join(filter(str.isalpha, str(text).lower()))
    if name not in (*OBJECTIVES, *_SOLVERS):
        raise unknown("objective", text, OBJECTIVES)
    return name if name in OBJECTIVES else "current"
