"""How often noise alone gives an event below a false-alarm probability of 0.5, 0.1 and 0.01.

Each trial is a whole search, with a background made from its own data. To be cheap, it has little
data, a narrow range of masses and no follow-ups. The strain is O4a-coloured Gaussian noise, with or
without artefacts, or the files of a folder: one trial for each GPS time at which some begin.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import artefacts
import numpy as np
import pandas as pd

from binarygfh import (
    InputError,
    SearchResult,
    SearchSettings,
    open_strain,
    search_strain,
    strain_from_array,
)
from binarygfh.simulation.strain import noise_blocks

START = 1369000000
KINDS = {"none": (), "familiar": artefacts.FAMILIAR, "unfamiliar": artefacts.UNFAMILIAR}
LEVELS = (0.5, 0.1, 0.01)


def simulated(args: argparse.Namespace) -> Iterator[dict]:
    """The strain of each trial."""
    for number in range(args.first, args.first + args.trials):
        strains = {}
        for index, detector in enumerate(args.detectors):
            size = args.seconds * args.rate
            blocks = noise_blocks(artefacts.CURVE, args.rate, size, 1, number, index)
            samples = np.concatenate(list(blocks))
            rng = np.random.default_rng([number, index])
            for spoil in KINDS[args.artefacts]:
                spoil(samples, args.rate, rng)
            strains |= strain_from_array(samples, START, args.rate, detector)
        yield strains


def recorded(folder: Path) -> Iterator[dict]:
    """The strain of each GPS time at which a file of the `folder` begins."""
    by_start = defaultdict(dict)
    for path in sorted(folder.iterdir()):
        for detector, strain in open_strain(path).items():
            by_start[round(strain.spans[0][0])][detector] = strain
    yield from by_start.values()


def searches(args: argparse.Namespace) -> Iterator[SearchResult]:
    """The result of each trial that holds enough data."""
    for number, strains in enumerate(recorded(args.folder) if args.folder else simulated(args)):
        settings = SearchSettings(
            statistic=args.statistic,
            chirp_mass=args.chirp_mass,
            band=args.band,
            min_coverage=args.min_coverage,
            background=args.background,
            max_false_alarm=max(LEVELS),
            follow_ups=0,
            seed=args.first + number,
        )
        try:
            yield search_strain(strains, settings)
        except InputError as error:
            print("left out:", error)


def least_probabilities(result: SearchResult) -> dict[str, float]:
    """The lowest probability among the unvetoed rows of each table."""
    # The Hough's probabilities count the events of noise that its follow-up then rejects.
    is_hough = result.record["settings"]["statistic"] != "deep"
    counted = ["", "fades", "inconsistent"] if is_hough else [""]
    tables = {
        "events": result.events[result.events.veto.isin(counted)],
        "candidates": result.candidates[result.candidates.veto.isin(counted)],
        "coincidences": result.coincidences,
    }
    return {name: min(own.false_alarm_probability, default=1) for name, own in tables.items()}


def parser() -> argparse.ArgumentParser:
    """The study's options."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("statistic")
    parser.add_argument("--seconds", type=int, default=200)
    parser.add_argument("--trials", type=int, default=400)
    parser.add_argument("--first", type=int, default=0, help="the first trial's seed")
    parser.add_argument("--artefacts", choices=KINDS, default="none")
    parser.add_argument("--detectors", nargs="+", default=["H1", "L1"])
    parser.add_argument("--rate", type=int, default=512)
    parser.add_argument("--folder", type=Path, help="real strain, in place of the simulated")
    parser.add_argument("--background", type=int, default=5)
    parser.add_argument("--chirp-mass", type=float, nargs=2, default=(0.08, 0.1))
    parser.add_argument("--band", type=float, nargs=2)
    parser.add_argument("--min-coverage", type=float, default=0.25)
    return parser


def main() -> None:
    """Print the fraction of the searches that have a row below each level."""
    least = pd.DataFrame(map(least_probabilities, searches(parser().parse_args())))
    table = pd.DataFrame({f"below {level}": (least < level).mean() for level in LEVELS})
    table.loc["binomial error"] = [np.sqrt(level * (1 - level) / len(least)) for level in LEVELS]
    print(f"{len(least)} searches", table.to_string(float_format="{:.3f}".format), sep="\n")


if __name__ == "__main__":
    main()
