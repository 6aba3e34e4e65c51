"""Overrides for everything that the reader infers."""

from dataclasses import dataclass

from pvcore.errors import InputError, unknown
from pvcore.io.units import CURRENT, VOLTAGE, parse_unit

SIGNS = {"positive": 1, "negative": -1}
LAYOUTS = ("columns", "rows")
SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What to take as given. None leaves it to the reader.

    A column is its header or its number from 1; several are joined by commas.
    """

    voltage_column: str | int | None = None
    current_column: str | int | None = None
    curve_column: str | int | None = None  # Tells curves apart in a long table; "none" for none.
    voltage_unit: str | None = None  # such as V or mV
    current_unit: str | None = None  # such as A, mA or mA/cm2
    voltage_sign: str | None = None  # Of forward bias in the file: positive or negative.
    current_sign: str | None = None  # Of generated current in the file: positive or negative.
    dark: bool | None = None
    join_sweeps: bool = False  # Do not start a new curve where the voltage turns or restarts.
    keep_clamped: bool = False  # Keep points at the instrument's limit.
    keep_night: bool = False  # Keep the rows without light of a file with one curve in each row.
    layout: str | None = None  # A curve runs down "columns", or along "rows".
    encoding: str | None = None
    separator: str | None = None  # One character, or tab or space.
    decimal: str | None = None  # . or ,
    skip_lines: int = 0
    sheet: str | int | None = None  # Of a workbook: its name, or its number from 1.

    def __post_init__(self) -> None:
        for quantity, text, examples in (
            (VOLTAGE, self.voltage_unit, ("V", "mV")),
            (CURRENT, self.current_unit, ("A", "mA", "uA", "nA", "A/cm2", "mA/cm2", "A/m2")),
        ):
            if text is not None and getattr(parse_unit(text), "quantity", None) != quantity:
                raise unknown(f"{quantity} unit", text, examples)
        for sign in (self.voltage_sign, self.current_sign):
            if sign is not None and sign not in SIGNS:
                raise unknown("sign", sign, SIGNS)
        if self.layout is not None and self.layout not in LAYOUTS:
            raise unknown("layout", self.layout, LAYOUTS)
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark is '.' or ',', not {self.decimal!r}")
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise InputError(
                f"the separator is one character, 'tab' or 'space', not {self.separator!r}"
            )
        if self.skip_lines < 0:
            raise InputError(f"cannot skip {self.skip_lines} lines")
        if self.encoding is not None:
            try:
                "0".encode(self.encoding)
            except (LookupError, ValueError):
                known = ("utf-8", "utf-16", "latin-1", "cp1252", "cp1251", "gbk", "shift_jis")
                raise unknown("encoding", self.encoding, known) from None

    @property
    def vouches_for_layout(self) -> bool:
        """Whether the user has said so much that the points are taken whatever they look like."""
        columns = self.voltage_column and self.current_column
        return any((self.layout, columns, self.voltage_sign, self.current_sign, self.join_sweeps))

    @property
    def delimiter(self) -> str | None:
        """The separator as a character."""
        if self.separator is None:
            return None
        return SEPARATORS.get(self.separator.lower(), self.separator)
