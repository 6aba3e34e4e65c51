from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pvcore import InputError
from pvcore.audit.printed import Printed, rounded_down


@pytest.mark.parametrize(
    "text",
    [
        "9.8600e-4",
        "9.8600E-04",
        "9.8600E−04",
        "0.00098600",
        "0,00098600",
        " .00098600 ",
        "9.8600 × 10⁻⁴",
        "9.8600 × 10−4",
        "9.8600x10^-4",
        "9.8600*10**(-4)",
        r"$9.8600\times10^{-4}$",
        "0.98600e-3",
    ],
)
def test_spellings_keep_their_trailing_zeros(text):
    printed = Printed.read(text, "it")
    assert (printed.value, printed.last_place) == (Fraction("0.000986"), Fraction("1e-8"))


@pytest.mark.parametrize("text", ["", "nan", "inf", "1e999", "1e-99999", "1.2.3", "5 mA", None])
def test_other_text_is_refused(text):
    with pytest.raises(InputError, match="the RMSE must be a number"):
        Printed.read(text, "the RMSE")


@given(st.floats(1e-20, 1e5), st.integers(1, 12))
def test_a_value_is_within_what_its_rounded_or_cut_digits_stand_for(value, digits):
    assert Fraction(rounded_down(value, digits)) <= value
    for text in (f"{value:.{digits - 1}e}", rounded_down(value, digits)):
        printed = Printed.read(text, "it")
        assert printed.low <= value < printed.high
