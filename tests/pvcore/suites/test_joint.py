import numpy as np
import pytest
from pvlib.pvsystem import calcparams_desoto, i_from_v

from pvcore.suites.joint import draw


@pytest.mark.parametrize("index", [0, 2, 4])
def test_the_true_parameters_give_pvlibs_curves_and_leave_only_the_noise(index):
    problem = draw("joint", index, np.random.RandomState(index))
    light, saturation, series, shunt, ideality, alpha, gap = truth = problem.true_parameters
    a = ideality * problem.cells_in_series * 8.617333e-5 * 298.15
    irradiance, temperature = (problem.conditions[name] for name in ("irradiance", "temperature"))
    five = calcparams_desoto(
        irradiance, temperature, alpha, a, light, saturation, shunt, series, gap
    )
    exact = i_from_v(problem.voltage, *five)
    assert problem.simulate(truth) == pytest.approx(exact, abs=1e-4 * light)
    noise = np.std((problem.current - exact) / five[0])
    assert noise == pytest.approx(float(problem.tags["noise"].rstrip("%")) / 100, rel=0.25)
    assert ((problem.lower < truth) & (truth < problem.upper)).all()
