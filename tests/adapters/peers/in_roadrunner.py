"""RESULT FILE END FRAMES RUNS: each species' counts summed over the runs, and the propensities."""

import json
import sys
from pathlib import Path

import roadrunner

result, file, end, frames, runs = sys.argv[1:]
runner = roadrunner.RoadRunner(file)
species = runner.model.getFloatingSpeciesIds()
propensities = dict(zip(runner.model.getReactionIds(), runner.getReactionRates(), strict=True))
runner.setIntegrator("gillespie")
runner.integrator.variable_step_size = False
runner.integrator.seed = 1
totals = 0
for _ in range(int(runs)):
    runner.reset()
    totals = totals + runner.simulate(0, float(end), int(frames), species)
counts = dict(zip(species, totals.T.tolist(), strict=True))
Path(result).write_text(json.dumps({"counts": counts, "propensities": propensities}))
