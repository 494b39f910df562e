"""An export as libSBML sees it, which is independent of our writer and reader."""

import libsbml
import numpy as np


def opened(path):
    return libsbml.readSBMLFromString(path.read_text(encoding="utf-8"))


def errors_in(path):
    document = opened(path)
    document.checkConsistency()
    found = (document.getError(index) for index in range(document.getNumErrors()))
    return [
        error.getMessage()
        for error in found
        if error.isError() or error.isFatal() or error.getErrorId() == 1222156  # a flipped triangle
    ]


def edit_with_libsbml(path, edit=lambda model: None):
    document = opened(path)
    edit(document.getModel())
    path.write_text(libsbml.writeSBMLToString(document), encoding="utf-8")


def law_value(model, reaction):
    """The kinetic law in the initial state."""
    libsbml.SBMLTransforms.clearComponentValues(model)
    return libsbml.SBMLTransforms.evaluateASTNode(reaction.getKineticLaw().getMath(), model)


def numbers(text, columns):
    return np.array(text.split(), dtype=float).reshape(-1, columns)


def set_law(model, reaction, formula):
    model.getReaction(reaction).getKineticLaw().setMath(libsbml.parseL3Formula(formula))
