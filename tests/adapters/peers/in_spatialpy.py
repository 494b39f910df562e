"""RESULT FILE: the domain as SpatialPy loads it and, for a .smdl, one run of the model."""

import json
import sys
from pathlib import Path

import spatialpy

result, file = sys.argv[1:]
domain = spatialpy.Domain.read_stochss_domain(file)
found = {
    "points": domain.vertices.tolist(),
    "volumes": (domain.mass / domain.rho).tolist(),
    "types": domain.type_id.tolist(),
}


class Pasted(spatialpy.BoundaryCondition):
    def __init__(self, text):
        self.text = text

    def expression(self):
        return self.text


if file.endswith(".smdl"):
    content = json.loads(Path(file).read_text())
    model = spatialpy.Model("peer")
    model.add_domain(domain)
    type_names = {entry["typeID"]: entry["name"] for entry in content["domain"]["types"]}
    for entry in content["species"]:
        allowed = [type_names[number] for number in entry["types"]]
        model.add_species(spatialpy.Species(entry["name"], entry["diffusionConst"], allowed))
    for entry in content["initialConditions"]:
        name, spot = entry["specie"]["name"], [entry[axis] for axis in "xyz"]
        model.add_initial_condition(spatialpy.PlaceInitialCondition(name, entry["count"], spot))
    for entry in content["boundaryConditions"]:
        model.add_boundary_condition(Pasted(entry["expression"]))
    settings = content["modelSettings"]
    model.timespan(
        spatialpy.TimeSpan.arange(
            settings["timeStep"], settings["endSim"], settings["timestepSize"]
        )
    )
    run = model.run(seed=1, number_of_threads=1)
    found["counts"] = [run.get_species(name).tolist() for name in model.listOfSpecies]
Path(result).write_text(json.dumps(found))
