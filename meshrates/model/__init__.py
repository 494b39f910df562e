"""Species, reactions and units, and their discretisation on a mesh.

    loading -> syntax/ -> planning/ -> blueprint -> discretise, initial/ -> discrete
               network -> importing/ ---^

A `Model` holds a checked blueprint. `bare` makes the discrete model of a mesh by itself.
"""
