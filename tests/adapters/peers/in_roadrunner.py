"""RESULT FILE END FRAMES RUNS: counts summed over the runs, their ODEs, and the propensities."""

import json
import sys
from pathlib import Path

import roadrunner

result, file, end, frames, runs = sys.argv[1:]
runner = roadrunner.RoadRunner(file)
species = runner.model.getFloatingSpeciesIds()
propensities = dict(zip(runner.model.getReactionIds(), runner.getReactionRates(), strict=True))
runner.integrator.relative_tolerance = 1e-10
means = dict(
    zip(species, runner.simulate(0, float(end), int(frames), species).T.tolist(), strict=True)
)
runner.setIntegrator("gillespie")
runner.integrator.variable_step_size = False
runner.integrator.seed = 1
totals = 0
for _ in range(int(runs)):
    runner.reset()
    totals = totals + runner.simulate(0, float(end), int(frames), species)
counts = dict(zip(species, totals.T.tolist(), strict=True))
Path(result).write_text(
    json.dumps({"counts": counts, "means": means, "propensities": propensities})
)
