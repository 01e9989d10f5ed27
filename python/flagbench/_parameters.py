"""A function's keyword parameters, as the table and the state of a method in C."""

from __future__ import annotations

import contextlib
import ctypes
import inspect
import math
import numbers
import typing
from dataclasses import dataclass
from typing import Any

from ._method import Method
from ._native import Error, FbParameter, ParameterType

SLOT = 8  # bytes of the state for each parameter
UNSET = -1
# A function that has this parameter is told the run's own limit.
ITERATIONS = "iterations"
RESERVED = ("type", "problems", "record", "expect", "time_limit", "subtol", "inner")


@dataclass(frozen=True)
class Parameter:
    name: str
    type: ParameterType
    fallback: str | None = None  # without one, the function's own default applies
    choices: tuple[str, ...] = ()
    required: bool = False
    prefers_int: bool = False

    def read(self, address: int) -> object:
        """None if it has no value."""
        if self.type == ParameterType.TEXT:
            text = ctypes.c_char_p.from_address(address).value
            return None if text is None else text.decode()
        if self.type == ParameterType.REAL:
            number = ctypes.c_double.from_address(address).value
            if self.prefers_int and number.is_integer():
                return int(number)
            return None if math.isnan(number) else number
        whole = ctypes.c_int.from_address(address).value
        if whole == UNSET:
            return None
        if self.type == ParameterType.CHOICE:
            return self.choices[whole]
        return bool(whole) if self.type == ParameterType.SWITCH else whole


def _annotation(declared: inspect.Parameter, method: Method) -> object:
    if isinstance(declared.annotation, str):
        # Under `from __future__ import annotations`; the names may be there only for a type checker.
        with contextlib.suppress(Exception):
            return eval(declared.annotation, inspect.unwrap(method.function).__globals__)
    return declared.annotation


def _describe(declared: inspect.Parameter, annotation: object) -> Parameter | None:
    """None if an experiment file has no way to write its values."""
    name, default = declared.name, declared.default
    required = default is declared.empty
    text = default if isinstance(default, str) and default else None
    choices = typing.get_args(annotation) if typing.get_origin(annotation) is typing.Literal else ()
    if choices and all(isinstance(choice, str) for choice in choices):
        return Parameter(name, ParameterType.CHOICE, text, choices, required)
    if isinstance(default, str) or annotation is str:
        return Parameter(name, ParameterType.TEXT, text and f'"{text}"', required=required)
    if isinstance(default, bool):
        return Parameter(name, ParameterType.SWITCH, "yes" if default else "no")
    if annotation is bool:
        return Parameter(name, ParameterType.SWITCH, required=required)
    if required or default is None:
        return Parameter(name, ParameterType.WHOLE if annotation is int else ParameterType.REAL, required=required)
    if not isinstance(default, numbers.Real):
        return None
    number = float(default)
    fallback = repr(number).removesuffix(".0") if math.isfinite(number) else None
    if annotation is int and number >= 0:
        return Parameter(name, ParameterType.WHOLE, fallback)
    # Many write rho=1 for a real number, so a whole default does not forbid fractions.
    return Parameter(name, ParameterType.REAL, fallback, prefers_int=isinstance(default, numbers.Integral))


def takes_iterations(method: Method) -> bool:
    return ITERATIONS in inspect.signature(method.function).parameters


def parameters_of(method: Method) -> tuple[Parameter, ...]:
    declared = list(inspect.signature(method.function).parameters.values())
    if not declared or declared[0].kind in (inspect.Parameter.KEYWORD_ONLY, inspect.Parameter.VAR_KEYWORD):
        raise Error(f"{method.name}: a method's first parameter is the problem")
    parameters: dict[str, Parameter] = {}
    for each in declared[1:]:
        key = each.name.lower()
        if each.kind not in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY) or each.name == ITERATIONS:
            continue
        if key in (*RESERVED, ITERATIONS):
            raise Error(f"{method.name}: '{each.name}' is a key that every method has, so it cannot be a parameter")
        if key in parameters:
            raise Error(f"{method.name}: keys ignore case, so '{parameters[key].name}' and '{each.name}' are the same")
        if parameter := _describe(each, _annotation(each, method)):
            parameters[key] = parameter
    return tuple(parameters.values())


def table_of(parameters: tuple[Parameter, ...]) -> ctypes.Array[FbParameter]:
    table = (FbParameter * (len(parameters) + 1))()
    for slot, parameter in enumerate(parameters):
        row = table[slot]
        row.name, row.offset, row.type = parameter.name.encode(), slot * SLOT, parameter.type
        row.fallback = parameter.fallback.encode() if parameter.fallback else None
        row.help = b"must be given" if parameter.required else None
        if parameter.type in (ParameterType.CHOICE, ParameterType.TEXT):  # a text with choices, even none, may be swept
            row.choices = (ctypes.c_char_p * (len(parameter.choices) + 1))(*map(str.encode, parameter.choices))
    return table


def values_in(state: int, parameters: tuple[Parameter, ...]) -> dict[str, Any]:
    """Those that have a value."""
    values = {parameter.name: parameter.read(state + slot * SLOT) for slot, parameter in enumerate(parameters)}
    return {name: value for name, value in values.items() if value is not None}
