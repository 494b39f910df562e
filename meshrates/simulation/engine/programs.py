"""Rate laws as programs for a small stack machine, so that a new law compiles nothing."""

import math
from collections.abc import Sequence

import numpy as np

from meshrates.model import law as laws
from meshrates.simulation.engine.records import Records
from meshrates.support.arrays import Floats
from meshrates.support.uncounted import loop, step

INSTRUCTION = np.dtype([("operation", "i4"), ("species", "i4"), ("number", "f8")])

FIELD, NUMBER, SPECIES = -3, -2, -1
BINARY = ("+", "-", "*", "/", "^", "min", "max", "<", "<=", "==", "and", "or")
UNARY = ("neg", "abs", "sqrt", "exp", "ln", "log10", "sin", "cos", "tanh", "floor", "ceil", "not")
ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, MIN, MAX, LESS, AT_MOST, EQUAL, AND, OR = range(12)
NEG, ABS, SQRT, EXP, LN, LOG10, SIN, COS, TANH, FLOOR, CEIL, NOT, PIECEWISE = range(12, 25)


def instructions(
    law: laws.Law, species: Sequence[str], fields: Sequence[str] = ()
) -> list[tuple[int, int, float]]:
    """The law in postfix order, one row of type INSTRUCTION for each of its nodes.

    A parameter that steps is a number, which its run fills in.
    """
    program = []
    for node in laws.nodes(law):
        if isinstance(node, laws.Number):
            program.append((NUMBER, 0, node.value))
        elif isinstance(node, laws.Symbol):
            program.append((SPECIES, species.index(node.name), 0.0))
        elif isinstance(node, laws.Field):
            program.append((FIELD, len(species) + fields.index(node.name), 0.0))
        elif isinstance(node, laws.Steps):
            program.append((NUMBER, 0, math.nan))
        else:
            program.append(((*BINARY, *UNARY, "piecewise").index(node.function), 0, 0.0))
    return program


@loop
def evaluate(program: Records, counts: Floats, volumes: Floats, stack: Floats) -> float:
    """The law's value in a voxel that has these counts and volumes, and then fields."""
    top = -1
    for index in range(len(program)):
        operation, species = program[index].operation, program[index].species
        if operation == NUMBER:
            top += 1
            stack[top] = program[index].number
        elif operation == SPECIES:
            top += 1
            stack[top] = counts[species] / volumes[species]
        elif operation == FIELD:
            top += 1
            stack[top] = volumes[species]
        elif operation < NEG:
            top -= 1
            stack[top] = _binary(operation, stack[top], stack[top + 1])
        elif operation == PIECEWISE:
            top -= 2
            stack[top] = stack[top] if stack[top + 1] != 0 else stack[top + 2]
        else:
            stack[top] = _unary(operation, stack[top])
    return float(stack[0])


@step
def _binary(operation: int, x: float, y: float) -> float:
    if operation == ADD:
        return x + y
    if operation == SUBTRACT:
        return x - y
    if operation == MULTIPLY:
        return x * y
    if operation == DIVIDE:
        return x / y
    if operation == POWER:
        return math.pow(x, y)
    if operation >= LESS:
        return 1.0 if _holds(operation, x, y) else 0.0
    if math.isnan(x) or math.isnan(y):
        return math.nan
    return min(x, y) if operation == MIN else max(x, y)


@step
def _holds(operation: int, x: float, y: float) -> bool:
    if operation == LESS:
        return x < y
    if operation == AT_MOST:
        return x <= y
    if operation == EQUAL:
        return x == y
    return (x != 0 and y != 0) if operation == AND else (x != 0 or y != 0)


@step
def _unary(operation: int, x: float) -> float:
    if operation == NEG:
        return -x
    if operation == ABS:
        return abs(x)
    if operation == SQRT:
        return math.sqrt(x)
    if operation == EXP:
        return math.exp(x)
    if operation == LN:
        return math.log(x)
    if operation == LOG10:
        return math.log10(x)
    if operation == SIN:
        return math.sin(x)
    if operation == COS:
        return math.cos(x)
    if operation == TANH:
        return math.tanh(x)
    if operation == NOT:
        return 1.0 if x == 0 else 0.0
    return float(np.floor(x) if operation == FLOOR else np.ceil(x))
