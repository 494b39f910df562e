"""The default: whichever of our methods suits the cells."""

from meshrates.rates.method import Method, Use
from meshrates.rates.methods import delaunay, dmbe, mbe


def _stand_in(use: Use) -> Method:
    if use.settings.is_conic:
        return mbe.METHOD
    removes_drift = use.dimension == 3 or use.settings.drift_weight is not None
    return dmbe.METHOD if removes_drift else delaunay.METHOD


METHOD = Method(
    name="auto",
    source="meshrates",
    explanation="the method that suits the cells",
    solve=None,
    stand_in=_stand_in,
    fits=lambda geometry, solution: False,  # a certificate names the method that ran
    converges=True,
    takes_drift_weight=True,
)
