"""A result, from the file that `simulate` wrote."""

from meshrates.api.arguments import ModelLike
from meshrates.api.load import load
from meshrates.simulation.output.result import Result
from meshrates.simulation.output.result_file import read_hdf5
from meshrates.support.files import PathLike, existing_file


def read_result(path: PathLike, *, model: "ModelLike | None" = None) -> Result:
    """Read the .h5 file of a simulation.

    Parameters
    ----------
    path
        A file that `simulate` wrote, of any version.
    model
        The model that was run, or any source of it. A file of version 1 needs it for
        concentrations, regions and pictures. Later files hold all of that.

    Returns
    -------
    Result
        As `simulate` returned it, except that its `model` is None unless one is given.

    Raises
    ------
    InputError
        If the file is not a result, is damaged, or has other species or voxels than `model`.

    Examples
    --------
    >>> example = meshrates.write_example("diffusion", "demo")
    >>> _ = meshrates.simulate(example, "run.h5", end="2 ms", step="1 ms")
    >>> meshrates.read_result("run.h5").totals("A").mean.shape
    (3,)
    """
    return read_hdf5(existing_file(path), None if model is None else load(model))
