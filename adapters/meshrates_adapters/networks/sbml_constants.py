"""The parameters of an SBML model that a user may set."""

from collections import Counter
from collections.abc import Iterator, Mapping

from libsbml import Model, Parameter

from meshrates.formats.interface import NetworkConstant
from meshrates_adapters.networks.sbml_spatial import SpatialParts
from meshrates_adapters.networks.sbml_units import SbmlUnits


def constants_of(
    model: Model, units: SbmlUnits, spatial: SpatialParts
) -> dict[str, NetworkConstant]:
    """By id. One that is local is REACTION.ID, and also plain ID if no other has that id."""
    uses = Counter(parameter.getId() for _, parameter in _parameters(model))
    constants = {}
    for key, parameter in _parameters(model):
        if spatial.coordinate(parameter) or key in spatial.images:
            continue
        is_formula = model.getRuleByVariable(key) or model.getInitialAssignmentBySymbol(key)
        value = None if is_formula else parameter.getValue()
        constants[key] = NetworkConstant(key, value, units.declared(parameter))
        if uses[parameter.getId()] == 1:
            constants[parameter.getId()] = constants[key]
    return constants


def set_constants(model: Model, values: Mapping[str, float]) -> None:
    """A value also replaces the rule or initial assignment that the parameter had."""
    for key, parameter in _parameters(model):
        if key in values:
            parameter.setValue(float(values[key]))
            model.removeRuleByVariable(key)
            model.removeInitialAssignment(key)


def _parameters(model: Model) -> Iterator[tuple[str, Parameter]]:
    for parameter in model.getListOfParameters():
        yield parameter.getId(), parameter
    for reaction in model.getListOfReactions():
        law = reaction.getKineticLaw()
        for index in range(0 if law is None else law.getNumParameters()):
            local = law.getParameter(index)
            yield f"{reaction.getId()}.{local.getId()}", local
