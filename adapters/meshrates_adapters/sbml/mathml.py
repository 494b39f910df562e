"""Rate laws as MathML, and the reactions that hold them."""

from collections.abc import Iterator, Mapping

from lxml import etree

from meshrates.formats.interface import Call, Element, Law, Number, Symbol, laws
from meshrates_adapters.sbml.elements import MATHML, add, text_of

# The functions that MathML does not call by our name. Its `log` is to base 10, and its `root` is
# the square root, unless told otherwise.
_OPERATORS = {
    "+": "plus",
    "-": "minus",
    "*": "times",
    "/": "divide",
    "^": "power",
    "neg": "minus",
    "sqrt": "root",
    "log10": "log",
    "ceil": "ceiling",
    "<": "lt",
    "<=": "leq",
    "==": "eq",
}
_TIME_URL = "http://www.sbml.org/sbml/symbols/time"
_TIME = Symbol("time")  # no id can be this word


def add_math(parent: Element, law: Law) -> None:
    """Add a law as a `math` element. Its symbols must be SBML ids already."""
    _add_node(etree.SubElement(parent, f"{{{MATHML}}}math", nsmap={None: MATHML}), law)


def add_trigger(parent: Element, time: float) -> None:
    """Add the condition time >= `time`, in the order in which tools expect it."""
    add_math(parent, Call("geq", (_TIME, Number(time))))


def add_reaction(
    reactions: Element,
    reactants: Mapping[str, int],
    products: Mapping[str, int],
    law: Law,
    *,
    species_in_law: tuple[str, ...] = (),
    **attributes: object,
) -> Element:
    reaction = add(reactions, "reaction", **attributes)
    for tag, counts in (("listOfReactants", reactants), ("listOfProducts", products)):
        if counts:
            side = add(reaction, tag)
            for species, count in counts.items():
                add(side, "speciesReference", species=species, stoichiometry=count, constant=True)
    if modifiers := [
        species for species in species_in_law if species not in {**reactants, **products}
    ]:
        listed = add(reaction, "listOfModifiers")
        for species in modifiers:
            add(listed, "modifierSpeciesReference", species=species)
    add_math(add(reaction, "kineticLaw"), law)
    return reaction


def product(*factors: Law) -> Law:
    return laws.combine("*", *factors)


def _add_node(parent: Element, law: Law, truth: bool = False) -> None:
    """Not every tool takes a truth for a number or the reverse, so each is converted."""
    if truth and not laws.is_condition(law):
        law = Call("not", (Call("==", (law, Number(0))),))
    elif laws.is_condition(law) and not truth:
        law = Call("piecewise", (Number(1), law, Number(0)))

    if isinstance(law, Number):
        add(parent, "cn").text = text_of(float(law.value))
    elif law == _TIME:
        add(parent, "csymbol", encoding="text", definitionURL=_TIME_URL).text = _TIME.name
    elif isinstance(law, Symbol):
        add(parent, "ci").text = law.name
    elif isinstance(law, Call) and law.function == "piecewise":
        cases = add(parent, "piecewise")
        piece = add(cases, "piece")
        _add_node(piece, law.arguments[0])
        _add_node(piece, law.arguments[1], truth=True)
        _add_node(add(cases, "otherwise"), law.arguments[2])
    else:
        assert isinstance(law, Call)  # the writers have replaced fields and steps
        call = add(parent, "apply")
        add(call, _OPERATORS.get(law.function, law.function))
        for operand in _operands(law):
            _add_node(call, operand, truth=law.function in ("and", "or", "not"))


def _operands(call: Call) -> Iterator[Law]:
    """A long sum or product becomes one call, since XML parsers limit the depth of nesting."""
    first, *others = call.arguments
    if call.function in ("+", "*") and isinstance(first, Call) and first.function == call.function:
        yield from _operands(first)
    else:
        yield first
    yield from others
