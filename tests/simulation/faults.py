"""Mistakes that an exporter could make, each in a form that still runs."""

import dataclasses

from scipy import sparse

from tests.simulation.handmade import with_species


def _with_generators(model, change):
    for index, species in enumerate(model.species):
        model = with_species(model, index, generator=sparse.csc_array(change(species.generator)))
    return model


def scaled_rates(model):
    return _with_generators(model, lambda generator: 1.05 * generator)


def transposed(model):
    """With the diagonal made anew, so that no molecule is lost."""
    return _with_generators(model, lambda matrix: matrix.T - sparse.diags_array(matrix.sum(axis=1)))


def swapped_species(model):
    """The first and the last species have each other's rates and initial counts."""
    first, last = model.species[0], model.species[-1]
    model = with_species(model, 0, generator=last.generator, initial=last.initial)
    return with_species(model, -1, generator=first.generator, initial=first.initial)


def wrong_reaction_volume(model):
    """Reactions take place in the whole voxel, in place of their region's share or area."""
    regions = tuple(
        dataclasses.replace(region, measures=model.volumes * (region.measures > 0))
        for region in model.regions
    )
    return dataclasses.replace(model, regions=regions)


ALL = (scaled_rates, transposed, swapped_species, wrong_reaction_volume)
