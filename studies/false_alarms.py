"""How often noise alone gives an event below a false-alarm probability of 0.1 and of 0.01.

Each trial is a whole search of O4a-coloured strain, with a background made from its own data.
"""

import argparse

import artefacts
import numpy as np

from binarygfh import PAPER_CONFIGURATIONS, SearchSettings, search_strain, strain_from_array
from binarygfh.simulation.strain import noise_blocks

START = 1369000000
KINDS = {"none": (), "familiar": artefacts.FAMILIAR, "unfamiliar": artefacts.UNFAMILIAR}
LEVELS = (0.1, 0.01)


def trial(args: argparse.Namespace, number: int) -> dict[str, float]:
    """The lowest probability among the unvetoed events, candidates and coincidences."""
    strains = {}
    for index, detector in enumerate(args.detectors):
        size = args.seconds * args.rate
        blocks = noise_blocks(artefacts.CURVE, args.rate, size, 1, number, index)
        samples = np.concatenate(list(blocks))
        rng = np.random.default_rng([number, index])
        for spoil in KINDS[args.artefacts]:
            spoil(samples, args.rate, rng)
        strains |= strain_from_array(samples, START, args.rate, detector)
    settings = SearchSettings(
        configurations=args.configuration or PAPER_CONFIGURATIONS,
        statistic=args.statistic,
        background=args.background,
        follow_ups=0,
        seed=number,
    )
    result = search_strain(strains, settings)
    tables = {
        "events": result.events.query("veto == ''"),
        "candidates": result.candidates.query("veto == ''"),
        "coincidences": result.coincidences,
    }
    return {name: min(own.false_alarm_probability, default=1) for name, own in tables.items()}


def main() -> None:
    """Print the fractions."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("statistic")
    parser.add_argument("seconds", type=int)
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--background", type=int, default=10)
    parser.add_argument("--artefacts", choices=KINDS, default="none")
    parser.add_argument("--detectors", nargs="+", default=["H1", "L1"])
    parser.add_argument("--configuration", action="append")
    parser.add_argument("--rate", type=int, default=512)
    args = parser.parse_args()
    trials = [trial(args, number) for number in range(args.trials)]
    print(args)
    for name in trials[0]:
        least = np.array([each[name] for each in trials])
        print(name, *(f"{np.mean(least < level):.3f} below {level}" for level in LEVELS), sep="; ")
    errors = (np.sqrt(level * (1 - level) / args.trials) for level in LEVELS)
    print("binomial errors", *(f"{error:.3f}" for error in errors), sep="; ")


if __name__ == "__main__":
    main()
