"""Rate laws as programs for a small stack machine, so that a new law compiles nothing."""

import math
from collections.abc import Sequence

import numpy as np

from meshrates.model import law as laws
from meshrates.simulation.engine.compiled import Records, loop, step
from meshrates.support.arrays import Floats

INSTRUCTION = np.dtype([("operation", "i4"), ("species", "i4"), ("number", "f8")])

NUMBER, SPECIES = -2, -1
BINARY = ("+", "-", "*", "/", "^", "min", "max")
UNARY = ("neg", "abs", "sqrt", "exp", "ln", "log10", "sin", "cos", "tanh", "floor", "ceil")
ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, MIN, MAX = range(7)
NEG, ABS, SQRT, EXP, LN, LOG10, SIN, COS, TANH, FLOOR, CEIL = range(7, 18)


def instructions(law: laws.Law, species: Sequence[str]) -> list[tuple[int, int, float]]:
    """The law in postfix order, as rows of type INSTRUCTION."""
    program = []
    for node in laws.nodes(law):
        if isinstance(node, laws.Number):
            program.append((NUMBER, 0, node.value))
        elif isinstance(node, laws.Symbol):
            program.append((SPECIES, species.index(node.name), 0.0))
        else:
            program.append(((*BINARY, *UNARY).index(node.function), 0, 0.0))
    return program


@loop
def evaluate(program: Records, counts: Floats, volumes: Floats, stack: Floats) -> float:
    """The law's value in a voxel that has these counts and volumes of each species."""
    top = -1
    for index in range(len(program)):
        operation, species = program[index].operation, program[index].species
        if operation == NUMBER:
            top += 1
            stack[top] = program[index].number
        elif operation == SPECIES:
            top += 1
            stack[top] = counts[species] / volumes[species]
        elif operation < NEG:
            top -= 1
            stack[top] = _binary(operation, stack[top], stack[top + 1])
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
    if math.isnan(x) or math.isnan(y):
        return math.nan
    return min(x, y) if operation == MIN else max(x, y)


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
    return float(np.floor(x) if operation == FLOOR else np.ceil(x))
