"""MathML as a law. The tree that libSBML read is walked; no text is evaluated."""

import functools
import math
from collections.abc import Callable, Mapping

import libsbml
from libsbml import ASTNode, Model

from meshrates.formats.interface import Call, Law, Number, Symbol, constant, laws
from meshrates_adapters.networks.sbml_document import Unsupported, refusal
from meshrates_adapters.networks.sbml_time import TIME

_Bindings = Mapping[str, Callable[[], Law]]
_MAX_NODES = 5000  # functions and rules are written out, which can multiply a formula's size
_ZERO, _ONE, _TWO = Number(0.0), Number(1.0), Number(2.0)


def _call(function: str, *arguments: Law) -> Law:
    return Call(function, arguments)


def _hyperbolic(sign: str, x: Law) -> Law:
    return _call("/", _call(sign, _call("exp", x), _call("exp", _call("neg", x))), _TWO)


def _logarithm(base: Law, x: Law) -> Law:
    if constant(base) == 10:
        return _call("log10", x)
    return _call("/", _call("ln", x), _call("ln", base))


def _root(degree: Law, x: Law) -> Law:
    return _call("sqrt", x) if constant(degree) == 2 else _call("^", x, _call("/", _ONE, degree))


_CONSTANTS = {
    libsbml.AST_CONSTANT_PI: math.pi,
    libsbml.AST_CONSTANT_E: math.e,
    libsbml.AST_CONSTANT_TRUE: 1.0,
    libsbml.AST_CONSTANT_FALSE: 0.0,
    libsbml.AST_NAME_AVOGADRO: 6.02214179e23,  # as SBML defines it
}
# The functions that a law has too.
_SAME = {
    libsbml.AST_DIVIDE: "/",
    libsbml.AST_POWER: "^",
    libsbml.AST_FUNCTION_POWER: "^",
    libsbml.AST_FUNCTION_LN: "ln",
    libsbml.AST_FUNCTION_EXP: "exp",
    libsbml.AST_FUNCTION_ABS: "abs",
    libsbml.AST_FUNCTION_FLOOR: "floor",
    libsbml.AST_FUNCTION_CEILING: "ceil",
    libsbml.AST_FUNCTION_SIN: "sin",
    libsbml.AST_FUNCTION_COS: "cos",
    libsbml.AST_FUNCTION_TANH: "tanh",
}
# Those that take any number of arguments, with their value for none. Truth values are 0 and 1.
_CHAINED = {
    libsbml.AST_PLUS: ("+", _ZERO),
    libsbml.AST_TIMES: ("*", _ONE),
    libsbml.AST_FUNCTION_MIN: ("min", _ZERO),
    libsbml.AST_FUNCTION_MAX: ("max", _ZERO),
    libsbml.AST_LOGICAL_AND: ("and", _ONE),
    libsbml.AST_LOGICAL_OR: ("or", _ZERO),
}
# Those that are put together from others, by their number of arguments.
_UNARY: Mapping[int, Callable[[Law], Law]] = {
    libsbml.AST_MINUS: lambda x: _call("neg", x),
    libsbml.AST_FUNCTION_ROOT: lambda x: _call("sqrt", x),
    libsbml.AST_FUNCTION_LOG: lambda x: _call("log10", x),
    libsbml.AST_FUNCTION_TAN: lambda x: _call("/", _call("sin", x), _call("cos", x)),
    libsbml.AST_FUNCTION_SINH: lambda x: _hyperbolic("-", x),
    libsbml.AST_FUNCTION_COSH: lambda x: _hyperbolic("+", x),
    libsbml.AST_LOGICAL_NOT: lambda x: _call("not", x),
}
_BINARY: Mapping[int, Callable[[Law, Law], Law]] = {
    libsbml.AST_MINUS: lambda a, b: _call("-", a, b),
    libsbml.AST_FUNCTION_ROOT: _root,
    libsbml.AST_FUNCTION_LOG: _logarithm,
    libsbml.AST_RELATIONAL_GT: lambda a, b: _call("<", b, a),
    libsbml.AST_RELATIONAL_LT: lambda a, b: _call("<", a, b),
    libsbml.AST_RELATIONAL_GEQ: lambda a, b: _call("<=", b, a),
    libsbml.AST_RELATIONAL_LEQ: lambda a, b: _call("<=", a, b),
    libsbml.AST_RELATIONAL_NEQ: lambda a, b: _call("not", _call("==", a, b)),
    libsbml.AST_RELATIONAL_EQ: lambda a, b: _call("==", a, b),
}
_NAMES = {libsbml.AST_FUNCTION_DELAY: "delay", libsbml.AST_FUNCTION_RATE_OF: "rateOf"}


class MathReader:
    """Reads one formula. `what` names it in errors, and `meaning` gives the law for an id.

    A formula for the state `at_start` is read at time 0. In any other, time is the symbol `TIME`.
    """

    def __init__(
        self, model: Model, what: str, meaning: Callable[[str, "MathReader"], Law], at_start: bool
    ) -> None:
        self._model, self._meaning = model, meaning
        self.what, self.at_start = what, at_start
        self._nodes = 0

    def read(self, node: ASTNode, bound: _Bindings | None = None) -> Law:
        """The law for a node. Names in `bound`, such as local parameters, hide the model's."""
        self._nodes += 1
        if node is None:
            raise Unsupported(f"{self.what} has no formula. Add one.")
        if self._nodes > _MAX_NODES:
            raise refusal(f"{self.what}, with over {_MAX_NODES} terms,", "Simplify it.")
        kind, bound = node.getType(), bound or {}
        if node.isNumber() or kind in _CONSTANTS:
            return Number(float(_CONSTANTS.get(kind, node.getValue())))
        if kind == libsbml.AST_NAME:
            name = node.getName()
            return bound[name]() if name in bound else self._meaning(name, self)
        if kind == libsbml.AST_NAME_TIME:
            return _ZERO if self.at_start else Symbol(TIME)
        children = [node.getChild(index) for index in range(node.getNumChildren())]
        if kind == libsbml.AST_FUNCTION:
            return self._defined(node.getName(), children, bound)
        if kind == libsbml.AST_FUNCTION_PIECEWISE:
            return self._pieces(children, bound)
        return self._applied(node, [self.read(child, bound) for child in children])

    def _applied(self, node: ASTNode, arguments: list[Law]) -> Law:
        kind = node.getType()
        if kind in _CHAINED:
            function, neutral = _CHAINED[kind]
            return laws.combine(function, *arguments or [neutral])
        if kind in _SAME and laws.FUNCTIONS[_SAME[kind]][0] == len(arguments):
            return _call(_SAME[kind], *arguments)
        if kind in _UNARY and len(arguments) == 1:
            return _UNARY[kind](*arguments)
        if kind in _BINARY and len(arguments) == 2:
            return _BINARY[kind](*arguments)
        name = _NAMES.get(kind) or node.getName() or node.getOperatorName()
        raise refusal(f"the function '{name}' in {self.what}", "Write the formula without it.")

    def _defined(self, name: str, children: list[ASTNode], bound: _Bindings) -> Law:
        definition = self._model.getFunctionDefinition(name)
        if definition is None or definition.getNumArguments() != len(children):
            raise Unsupported(f"{self.what} calls '{name}', which is not defined so. Correct it.")
        # An argument is read anew at each use, so that the limit counts the tree that results.
        arguments = {
            definition.getArgument(index).getName(): functools.partial(self.read, child, bound)
            for index, child in enumerate(children)
        }
        return self.read(definition.getBody(), arguments)

    def _pieces(self, children: list[ASTNode], bound: _Bindings) -> Law:
        if len(children) < 2:
            return self.read(children[0] if children else None, bound)
        condition = self.read(children[1], bound)
        if (truth := constant(condition)) is not None:
            return self.read(children[0], bound) if truth else self._pieces(children[2:], bound)
        rest = self._pieces(children[2:], bound) if children[2:] else _ZERO
        return _call("piecewise", self.read(children[0], bound), condition, rest)
