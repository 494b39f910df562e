"""Small SBML files, written through libSBML as another tool would."""

import libsbml
import numpy as np

from meshrates.model.discretise import discretise
from meshrates.model.syntax.parsing import parse_equation
from meshrates.model.syntax.place import Place
from meshrates.rates.settings import Settings
from tests.helpers import read_model

MICROMOLAR = 602.214076  # in molecules per cubic micrometre

_UNITS = {
    "umol": (libsbml.UNIT_KIND_MOLE, 1, -6, 1),
    "minute": (libsbml.UNIT_KIND_SECOND, 1, 0, 60),
    "um2": (libsbml.UNIT_KIND_METRE, 2, -6, 1),
}


class Sbml:
    """By default in micromoles, litres and minutes, with one compartment of 2 cubic micrometres."""

    def __init__(self, level=(3, 2), compartments=(("cell", 2e-15, 3),), spatial=False):
        namespaces = (*level, "spatial", 1) if spatial else level
        self.document = libsbml.SBMLDocument(libsbml.SBMLNamespaces(*namespaces))
        self.document.setPackageRequired("spatial", True)
        self.model = model = self.document.createModel()
        for name, (kind, exponent, scale, multiplier) in _UNITS.items():
            definition = model.createUnitDefinition()
            definition.setId(name)
            unit = definition.createUnit()
            fill(unit, Kind=kind, Exponent=exponent, Scale=scale, Multiplier=multiplier)
        fill(model, SubstanceUnits="umol", ExtentUnits="umol", TimeUnits="minute")
        fill(model, VolumeUnits="litre", AreaUnits="um2")
        for name, size, dimensions in compartments:
            compartment = model.createCompartment()
            fill(compartment, Id=name, Size=size, SpatialDimensions=dimensions, Constant=True)

    def species(self, name, concentration=1.0, home="cell", **more):
        species = self.model.createSpecies()
        fill(species, Id=name, Compartment=home, InitialConcentration=concentration)
        fill(species, HasOnlySubstanceUnits=False, BoundaryCondition=False, Constant=False)
        return fill(species, **more)

    def parameter(self, name, value, constant=True):
        return fill(self.model.createParameter(), Id=name, Value=value, Constant=constant)

    def reaction(self, equation, law, **local):
        parsed = parse_equation(equation, Place("test"))
        reaction = self.model.createReaction()
        fill(reaction, Id=f"r{self.model.getNumReactions()}", Reversible=parsed.reversible)
        for side, create in (
            (parsed.reactants, reaction.createReactant),
            (parsed.products, reaction.createProduct),
        ):
            for name, count in side.items():
                fill(create(), Species=name, Stoichiometry=count, Constant=True)
        kinetics = fill(reaction.createKineticLaw(), Math=formula(law))
        create = (
            kinetics.createLocalParameter
            if self.model.getLevel() == 3
            else kinetics.createParameter
        )
        for name, value in local.items():
            fill(create(), Id=name, Value=value)
        return reaction

    def save(self, folder):
        path = folder / "network.xml"
        path.write_text(libsbml.writeSBMLToString(self.document), encoding="utf-8")
        return path


def fill(element, **attributes):
    for name, value in attributes.items():
        getattr(element, f"set{name}")(value)
    return element


def formula(text):
    return libsbml.parseL3Formula(text)


def load(path, mesh=None, **options):
    return discretise(read_model(path, mesh, **options), Settings())


def total_rates(model, densities):
    """Each channel's propensity, summed over the voxels, at uniform densities of molecules."""
    counts = np.stack([species.volumes * densities[species.name] for species in model.species])
    return {
        reaction.name: model.propensities(reaction, counts).sum() for reaction in model.reactions
    }
