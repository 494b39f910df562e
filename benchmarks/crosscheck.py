"""The stochastic cross-check by itself: its false alarms, what it finds, and how long it takes."""

import argparse
import tempfile
import time
from unittest import mock

from scipy import stats

import meshrates
from fixtures import faults, models
from fixtures.chains import chain, reaction
from meshrates.api.crosscheck import crosscheck
from meshrates.api.simulate import simulate
from meshrates.examples import write_example
from meshrates.formats.results import Trajectories
from meshrates.simulation.checks import stochastic
from meshrates.simulation.checks.procedure import RESULTS_LEVEL

# A share of the default work. False alarms do not fall with more, and detection only rises.
SMALL_WORK = stochastic.WORK // 1000
DETECTION_WORK = stochastic.WORK // 100


def rare_counts():
    return chain([0.2, 1, 5], {"A": (1, [0, 0, 0])}, [reaction("in", {}, {"A": 1}, 0.02)])


def bursts():
    """Most runs die out, and a few make hundreds of molecules."""
    reactions = [
        reaction("birth", {"A": 1}, {"A": 2}, 1.0),
        reaction("death", {"A": 1}, {}, 1.1),
        reaction("burst", {"A": 1}, {"A": 1, "B": 10}, 0.5),
    ]
    return chain([0.2, 1, 5], {"A": (1, [1, 0, 0]), "B": (0.1, [0, 0, 0])}, reactions, [0, 10])


def two_files(model, other, seed):
    return not crosscheck(model, other, seed=seed, runs=32, jobs=1).stochastic_passed


def one_result(model, other, seed):
    """As if `other` had been run once by another simulator."""
    run = simulate(other, seed=seed)
    result = Trajectories(run.times, run.counts.reshape(1, len(run.times), -1), False)
    check = stochastic.StochasticCheck({"model": model}, stochastic.Design(None, None, seed, 1))
    return not next(check.of_results({"result": result}, RESULTS_LEVEL)).passed


def false_alarms(trials):
    print("| Same process | Model | Trials | False alarms | Rate below (95 %) |")
    print("|---|---|---|---|---|")
    cases = [
        ("two files", two_files, "linear", models.linear()),
        ("two files", two_files, "nonlinear, with a membrane", models.cell(2)),
        ("two files", two_files, "rare counts", rare_counts()),
        ("two files", two_files, "skewed counts", bursts()),
        ("one result", one_result, "skewed counts", bursts()),
    ]
    total = 0
    for number, (kind, alarm, name, model) in enumerate(cases):
        alarms = sum(alarm(model, model, number * trials + trial) for trial in range(trials))
        total += alarms
        print(f"| {kind} | {name} | {_rate(alarms, trials)} |", flush=True)
    print(f"| all | | {_rate(total, len(cases) * trials)} |\n")


def _rate(alarms, trials):
    upper = stats.beta.ppf(0.95, alarms + 1, trials - alarms)
    return f"{trials:,} | {alarms} | {100 * upper:.2f} %"


def detection(trials):
    print("| Fault | Trials | Found |\n|---|---|---|")
    model = models.cell()
    for fault in faults.ALL:
        found = sum(two_files(model, fault(model), seed) for seed in range(trials))
        print(f"| {fault.__name__.replace('_', ' ')} | {trials} | {found} |", flush=True)
    print()


def examples(with_faults):
    print("| Example | Fault | Outcome | Runs | Length | Detectable in jumps | Wall | CPU |")
    print("|---|---|---|---|---|---|---|---|")
    for name in "diffusion", "mincde", "hes1":
        with tempfile.TemporaryDirectory() as folder:
            model = meshrates.load(write_example(name, folder))
        others = {fault.__name__.replace("_", " "): fault(model) for fault in with_faults}
        for fault, other in {"none": model, **others}.items():
            if fault != "none" and other == model:
                continue
            wall, cpu = time.perf_counter(), time.process_time()
            outcome = crosscheck(model, other)
            wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
            test = outcome.comparisons[0]
            least = min(filter(None, test.detectable["jumps"].values()))
            print(
                f"| {name} | {fault} | {'agree' if outcome.stochastic_passed else 'differ'} "
                f"| {test.runs[0]} | {test.duration:g} s | {100 * least:.2g} % | {wall:.0f} s "
                f"| {cpu:.0f} s |",
                flush=True,
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=400, help="for each row of false alarms")
    parser.add_argument("--all-faults", action="store_true", help="on the examples too")
    options = parser.parse_args()
    with mock.patch.object(stochastic, "WORK", SMALL_WORK):
        false_alarms(options.trials)
    with mock.patch.object(stochastic, "WORK", DETECTION_WORK):
        detection(20)
    examples(faults.ALL if options.all_faults else [faults.scaled_rates])


if __name__ == "__main__":
    main()
