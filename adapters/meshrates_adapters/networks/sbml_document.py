"""Opening an SBML file, and refusing by name what a jump process on a mesh cannot be."""

import re
from pathlib import Path

import libsbml
from libsbml import Model

from meshrates.formats.interface import Element, InputError, read_xml, safe_utf8

_MAX_NESTING = 256  # libSBML's parser recurses, and would run out of stack
_FATAL = (libsbml.LIBSBML_CAT_XML, libsbml.LIBSBML_CAT_MATHML_CONSISTENCY)


class Unsupported(Exception):
    """A fault or a feature in the model. The reader adds the name of the file."""


def refusal(feature: str, remedy: str = "Remove it from the model.") -> Unsupported:
    return Unsupported(f"{feature} cannot be imported. {remedy}")


def open_document(path: Path) -> libsbml.SBMLDocument:
    """The libSBML document, which must be kept alive while its parts are used."""
    _check_xml(read_xml(path), path)
    text = re.sub(r"^<\?xml[^>]*\?>", "", safe_utf8(path.read_bytes(), path).decode())
    document = libsbml.readSBMLFromString(f'<?xml version="1.0" encoding="UTF-8"?>{text}')
    errors = [document.getError(index) for index in range(document.getNumErrors())]
    for error in errors:
        grave = error.getCategory() in _FATAL or document.getModel() is None
        if grave and error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR:
            raise InputError(
                f"{path}, line {error.getLine()}: not valid SBML ({error.getShortMessage()}). "
                "Export it again from the tool that made it."
            )
    if document.getModel() is None:
        raise InputError(f"{path}: the SBML file holds no model. Export it again.")
    return document


def _check_xml(root: Element, path: Path) -> None:
    if root.xpath("boolean(" + "/*" * _MAX_NESTING + ")"):
        raise InputError(f"{path}: the XML is nested over {_MAX_NESTING} deep. Simplify its laws.")
    for attribute, value in root.attrib.items():
        package = re.fullmatch(r"\{.*/level3/version\d+/(\w+)/version\d+\}required", attribute)
        if package and package[1] != "spatial" and value in ("true", "1"):
            raise InputError(
                f"{path}: the required SBML package '{package[1]}' cannot be imported. "
                "Export the model as core SBML, flattened if it has submodels."
            )


def refuse_dynamics(model: Model) -> None:
    """Refuse the equations that no jump process follows."""
    for rule in model.getListOfRules():
        if rule.isAlgebraic():
            raise refusal("an algebraic rule", "Solve it, and write an assignment rule.")
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            raise refusal(f"the fast reaction '{reaction.getId()}'", "Give it a finite rate.")
    names = [
        element.getId()
        for kind in (
            model.getListOfCompartments(),
            model.getListOfSpecies(),
            model.getListOfParameters(),
            model.getListOfReactions(),
        )
        for element in kind
    ]
    if "" in names or len(set(names)) < len(names):
        raise Unsupported("an id is missing, malformed or used twice. Validate the file.")
