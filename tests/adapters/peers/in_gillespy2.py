"""RESULT FILE END FRAMES RUNS: each species' counts, summed over runs of the C++ SSA."""

import json
import sys
from pathlib import Path

import gillespy2

result, file, end, frames, runs = sys.argv[1:]
model, errors = gillespy2.import_SBML(file)
assert not errors, errors
model.timespan(gillespy2.TimeSpan.linspace(float(end), int(frames)))
trajectories = model.run(solver=gillespy2.SSACSolver, number_of_trajectories=int(runs), seed=1)
counts = {name: sum(run[name] for run in trajectories).tolist() for name in model.listOfSpecies}
Path(result).write_text(json.dumps({"counts": counts}))
