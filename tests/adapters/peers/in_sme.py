"""RESULT END FILE...: each species' image at the start and at the end, with axes z, y, x."""

import json
import sys
from pathlib import Path

import sme

result, end, *files = sys.argv[1:]
images = {}
for file in files:
    model = sme.open_sbml_file(file)
    frames = model.simulate(float(end), float(end), simulator_type=sme.SimulatorType.Pixel)
    # Its images have their first row at the top.
    images[Path(file).stem] = {
        name: [frame.species_concentration[name][:, ::-1].tolist() for frame in frames]
        for name in frames[0].species_concentration
    }
Path(result).write_text(json.dumps(images))
