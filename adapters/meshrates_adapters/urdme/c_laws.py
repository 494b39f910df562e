"""A rate law and its derivatives as C. A deep tree becomes a long list of flat statements."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from meshrates.formats.interface import Call, Law, Number, Symbol, laws

_C_NAMES = {"^": "pow", "min": "fmin", "max": "fmax", "neg": "-", "abs": "fabs", "ln": "log"}
# Conditions are doubles, so that one divided by another is no division of integers.
_C_FORMS = {
    **{sign: f"({{0}} {sign} {{1}})" for sign in "+-*/"},
    **{sign: f"(double)({{0}} {sign} {{1}})" for sign in ("<", "<=", "==")},
    "and": "(double)({0} != 0 && {1} != 0)",
    "or": "(double)({0} != 0 || {1} != 0)",
    "not": "(double)({0} == 0)",
    "piecewise": "({1} != 0 ? {0} : {2})",
}

# Each function's derivative by each of its arguments, {0} and {1}, where its value is {v}.
_PARTIALS = {
    "+": ("1", "1"),
    "-": ("1", "-1"),
    "*": ("{1}", "{0}"),
    "/": ("1 / {1}", "-{v} / {1}"),
    "^": ("{1} * pow({0}, {1} - 1)", "{v} == 0 ? 0 : {v} * log({0})"),
    "min": ("{0} <= {1}", "{0} > {1}"),
    "max": ("{0} >= {1}", "{0} < {1}"),
    "neg": ("-1",),
    "abs": ("{0} < 0 ? -1 : 1",),
    "sqrt": ("0.5 / {v}",),
    "exp": ("{v}",),
    "ln": ("1 / {0}",),
    "log10": ("1 / ({0} * log(10))",),
    "sin": ("cos({0})",),
    "cos": ("-sin({0})",),
    "tanh": ("1 - {v} * {v}",),
    "piecewise": ("{1} != 0", "0", "{1} == 0"),
    **dict.fromkeys(("floor", "ceil", "not"), ("0",)),
    **dict.fromkeys(("<", "<=", "==", "and", "or"), ("0", "0")),
}


@dataclass(frozen=True)
class _Step:
    """A call whose value is kept in a variable."""

    variable: str
    function: str
    arguments: tuple[str, ...]

    @property
    def statement(self) -> str:
        return f"{self.variable} = {_call(self.function, self.arguments)};"


def value_code(
    law: Law, symbols: Mapping[str, str], nesting: float, data: Mapping[Law, str] | None = None
) -> tuple[list[str], str]:
    """Statements, and then an expression for the law. No calls nest deeper than `nesting`.

    `symbols` has the C of each species' concentration, and `data` that of each `Field` and `Steps`.
    """
    steps, value = _steps(law, symbols, nesting, data or {})
    declaration = [f"double v[{len(steps)}];"] if steps else []
    return [*declaration, *(step.statement for step in steps)], value


def gradient_code(
    law: Law, symbols: Mapping[str, str], data: Mapping[Law, str] | None = None
) -> list[str]:
    """Statements that leave in dX the law's derivative by each variable X among `symbols`.

    This is reverse-mode differentiation, so the code is as long as the law for any number of them.
    """
    steps, value = _steps(law, symbols, nesting=1, data=data or {})
    variables = {*symbols.values(), *(step.variable for step in steps)}
    code = [f"double d{variable} = 0;" for variable in symbols.values()]
    if steps:
        code.append(f"double v[{len(steps)}], dv[{len(steps)}] = {{0}};")
        code += [*(step.statement for step in steps), "(void)v; (void)dv;"]
    if value in variables:
        code.append(f"d{value} = 1;")
    for step in reversed(steps):
        for argument, partial in zip(step.arguments, _PARTIALS[step.function], strict=True):
            if argument in variables:
                # A branch that is not taken may have no finite derivative.
                weight, factor = (
                    f"d{step.variable}",
                    partial.format(*step.arguments, v=step.variable),
                )
                code.append(f"if ({weight} != 0) d{argument} += {weight} * ({factor});")
    return code


def literal(value: float) -> str:
    text = repr(float(value)).replace("inf", "INFINITY").replace("nan", "NAN")
    return f"({text})" if math.copysign(1, value) < 0 else text


def _steps(
    law: Law, symbols: Mapping[str, str], nesting: float, data: Mapping[Law, str]
) -> tuple[list[_Step], str]:
    steps: list[_Step] = []
    operands: list[tuple[str, int]] = []  # the text of each, and how deeply its calls nest
    for node in laws.nodes(law):
        if isinstance(node, Number):
            operands.append((literal(node.value), 0))
        elif isinstance(node, Symbol):
            operands.append((symbols[node.name], 0))
        elif not isinstance(node, Call):
            operands.append((data[node], 0))
        else:
            arguments, depths = zip(*operands[-len(node.arguments) :], strict=True)
            del operands[-len(arguments) :]
            if (depth := max(depths) + 1) < nesting:
                operands.append((_call(node.function, arguments), depth))
            else:
                steps.append(_Step(f"v[{len(steps)}]", node.function, arguments))
                operands.append((steps[-1].variable, 0))
    return steps, operands[0][0]


def _call(function: str, arguments: tuple[str, ...]) -> str:
    if function in _C_FORMS:
        return _C_FORMS[function].format(*arguments)
    return f"{_C_NAMES.get(function, function)}({', '.join(arguments)})"
