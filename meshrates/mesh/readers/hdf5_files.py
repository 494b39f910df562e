"""HDF5 files, which only their groups tell apart."""

from meshrates.mesh.defects import Defect
from meshrates.mesh.readers import dolfin_hdf5, med
from meshrates.mesh.readers.parsing.raw import RawMesh
from meshrates.mesh.readers.parsing.source import Source
from meshrates.mesh.readers.refusals import EXODUS, known_refusal
from meshrates.support.containers import hdf5


def read(source: Source) -> RawMesh:
    if source.zipped:
        raise Defect("an HDF5 file cannot be read while gzipped. Unpack it with gunzip.")
    with hdf5.opened(source.path) as file:
        if "ENS_MAA" in file:
            return med.read_file(source, file)
        if raw := dolfin_hdf5.read_file(source, file):
            return raw
        is_result = "meshrates_version" in file.attrs and "tspan" in file
        is_exodus = "connect1" in file
    if is_result:
        raise Defect(
            "this is a result of `meshrates simulate`, not a mesh. "
            "Name the mesh, the model file or the export that was simulated."
        )
    if refusal := EXODUS if is_exodus else known_refusal(source):
        raise Defect(refusal)
    if described := source.beside(f"{source.stem}.xdmf", f"{source.stem}.xmf"):
        raise Defect(f"this HDF5 file holds only the arrays of {described.name}. Name that file.")
    raise Defect(
        "this HDF5 file holds no DOLFIN or MED mesh. If an .xdmf file describes it, name that. "
        "Otherwise save the mesh as .msh or .vtu."
    )
