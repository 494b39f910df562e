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
}


def add_math(parent: Element, law: Law) -> None:
    """Add a law as a `math` element. Its symbols must be SBML ids already."""
    _add_node(etree.SubElement(parent, f"{{{MATHML}}}math", nsmap={None: MATHML}), law)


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


def _add_node(parent: Element, law: Law) -> None:
    if isinstance(law, Number):
        add(parent, "cn").text = text_of(float(law.value))
    elif isinstance(law, Symbol):
        add(parent, "ci").text = law.name
    else:
        assert isinstance(law, Call)  # the formats hold no other node
        call = add(parent, "apply")
        add(call, _OPERATORS.get(law.function, law.function))
        for operand in _operands(law):
            _add_node(call, operand)


def _operands(call: Call) -> Iterator[Law]:
    """A long sum or product becomes one call, since XML parsers limit the depth of nesting."""
    first, *others = call.arguments
    if call.function in ("+", "*") and isinstance(first, Call) and first.function == call.function:
        yield from _operands(first)
    else:
        yield first
    yield from others
