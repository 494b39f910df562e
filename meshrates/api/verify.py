"""Re-checking an export from the file alone, with the rates that the simulator would read."""

from meshrates.formats.sources import recognise
from meshrates.model.discrete import DiscreteModel
from meshrates.model.verification import Verification, contradicted, verify_model
from meshrates.support.errors import Mismatch
from meshrates.support.files import PathLike


def verify(source: PathLike | DiscreteModel) -> Verification:
    """Recompute an export's certificates, without an optimiser, and compare them with its own.

    Parameters
    ----------
    source
        A file that `export` wrote, or what `load` returned.

    Returns
    -------
    Verification
        With `verdict`, `problems` and `operators`. A failed check is the verdict "invalid".

    Raises
    ------
    InputError
        Only for a file that cannot be read as an export.

    Examples
    --------
    >>> _ = meshrates.export(meshrates.write_example("diffusion", "demo"), "demo.mat")
    >>> meshrates.verify("demo.mat").problems
    ()
    """
    try:
        model = source if isinstance(source, DiscreteModel) else recognise(source).exported_model()
    except Mismatch as mismatch:
        return contradicted(mismatch)
    return verify_model(model)
