"""Compiling a user's plain function, with the helpers that it calls, and saying why it fails."""

import dis
import hashlib
import linecache
import math
import re
import warnings
from inspect import unwrap
from pathlib import Path
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.errors import NumbaWarning

from pvcore.compiled import jit
from pvcore.compiled.exponential import exp, expm1
from pvcore.compiled.pointers import DOUBLES
from pvcore.errors import InputError
from pvcore.user_code.revision import global_names, is_loose, is_users, revision_of

_FASTER = {id(math.exp): exp, id(np.exp): exp, id(math.expm1): expm1, id(np.expm1): expm1}
_PLACE = re.compile(r'File "(.+)", line (\d+)|Raised from (.+) \((\d+)\)')
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_COMPILED: dict[tuple[Any, str], Any] = {}
_ADVICE = (
    "numba compiles it, so it may use arithmetic, if, for, your own functions, math and most of "
    "NumPy, but no other library."
)


class _CompilableCopy:
    """A copy of a function for numba. ``names`` holds the globals that a template needs.

    In the copy, the user's helper functions are compiled too, and exp is one that vectorises.
    ``abs`` is NumPy's, since numba's takes no array.
    """

    def __init__(self, function: FunctionType, revision: str, lambdas: dict[str, str]) -> None:
        self._function = function
        self._tag = hashlib.sha256(revision.encode()).hexdigest()[:8]
        self._copies: dict[int, Any] = dict(_FASTER)
        self._codes: list[CodeType] = []
        scope = {"__name__": __name__, "function": self._copy(function)}
        self.names = {name: self._dispatcher(eval(text, scope)) for name, text in lambdas.items()}

    def diagnose(self, description: str, argument_types: tuple[Any, ...]) -> None:
        """Raise InputError if the function does not compile by itself, or returns no number."""
        dispatcher = self.names["_function"]
        try:
            dispatcher.compile(argument_types)
        except Exception as error:
            raise self._error(description, str(error)) from None
        returned = dispatcher.overloads[argument_types].signature.return_type
        if not isinstance(returned, types.Float | types.Integer):
            cause = f"It must always return one real number, but it returns {returned}."
            raise self._error(description, cause)

    def _error(self, description: str, cause: str) -> InputError:
        """The error for a failed compilation, with the user's line instead of numba's trace."""
        text = _COLOUR.sub("", cause)
        file, line = self._place(text)
        lines = [line.strip() for line in text.splitlines()]
        reasons = [line for line in lines if line and not line.startswith("Failed in")]
        reason = reasons[0].partition(". Raised from")[0] if reasons else ""
        if reason.endswith(":") and len(reasons) > 1:
            reason += " " + reasons[1].lstrip("> ")
        source = linecache.getline(file, line).strip()
        parts = [f"{description} does not compile:", f'  File "{file}", line {line}']
        return InputError("\n".join([*parts, *[f"    {source}"] * bool(source), reason, _ADVICE]))

    def _place(self, message: str) -> tuple[str, int]:
        """The user's file and line that numba's message is about."""
        if undefined := re.search(r"name '(\w+)' is not defined", message):  # It gives no line.
            for code in self._codes:
                for step in dis.get_instructions(code):
                    if step.argval == undefined[1] and step.positions and step.positions.lineno:
                        return code.co_filename, step.positions.lineno
        files = {Path(code.co_filename).name: code.co_filename for code in self._codes}
        for found in _PLACE.finditer(message):
            if (name := Path(found[1] or found[3]).name) in files:
                return files[name], int(found[2] or found[4])
        return self._codes[0].co_filename, self._codes[0].co_firstlineno

    def _converted(self, value: Any) -> Any:
        if id(value) in self._copies:
            return self._copies[id(value)]
        if isinstance(value, ModuleType):
            return self._module(value) if value in (math, np) or is_loose(value) else value
        if isinstance(value, list):  # numba takes a constant tuple, but not a constant list.
            return tuple(value)
        function = unwrap(value) if callable(value) else value
        if isinstance(function, FunctionType) and (
            is_users(function) or function.__module__ == self._function.__module__
        ):
            return self._copies.get(id(function)) or self._copy(function)
        return value

    def _module(self, module: ModuleType) -> ModuleType:
        copy = self._copies[id(module)] = ModuleType(module.__name__)
        vars(copy)["__getattr__"] = lambda name: self._converted(getattr(module, name))
        return copy

    def _copy(self, function: FunctionType) -> Any:
        code, scope = function.__code__, {"__name__": __name__, "abs": np.abs}
        self._codes.append(code)
        cells = tuple(CellType() for _ in code.co_freevars)
        copy = FunctionType(code, scope, None, function.__defaults__, cells)
        copy.__kwdefaults__ = function.__kwdefaults__
        dispatcher = self._copies[id(function)] = self._dispatcher(copy)
        for name in function.__globals__.keys() & global_names(code):
            scope[name] = self._converted(function.__globals__[name])
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            cell.cell_contents = self._converted(original.cell_contents)
        return dispatcher

    def _dispatcher(self, function: FunctionType) -> Any:
        # numba links by name, so two versions of a function must not share one.
        function.__qualname__ = f"{function.__name__}_{self._tag}"
        options = {"forceinline": True, "boundscheck": True, "no_cpython_wrapper": True}
        return numba.njit(**jit.FLAGS, **options, no_cfunc_wrapper=True)(function)


def compiled_address(
    template: Any,
    function: FunctionType,
    description: str,
    argument_types: tuple[Any, ...],
    **lambdas: str,
) -> int:
    """Return the address of ``double template(double *, double *)`` around a user's function.

    The template gets the ``lambdas`` as globals. Of these expressions, ``_function`` takes
    ``argument_types`` and calls the user's as ``function``. If the compilation fails, InputError
    shows the user's line.
    """
    # numba freezes the values that the function uses, so they are part of its revision.
    revision = repr((revision_of(function), lambdas))
    if (template, revision) not in _COMPILED:
        with warnings.catch_warnings(action="ignore", category=NumbaWarning):
            copy = _CompilableCopy(function, revision, lambdas)
            kernel = jit.specialized(template, revision, **copy.names)
            try:
                kernel.compile((DOUBLES, DOUBLES))
            except Exception:
                copy.diagnose(description, argument_types)
                raise
        _COMPILED[template, revision] = kernel
    return jit.address(_COMPILED[template, revision], DOUBLES, DOUBLES)
