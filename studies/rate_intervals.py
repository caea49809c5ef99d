"""How often the 90% interval of a false-alarm rate holds the true rate.

Each trial searches new noise, with a background made from its own data. The truth is the mean count
over the other trials' backgrounds, which share no data with it. So the test includes what the
realisations of one stretch have in common. The options are those of false_alarms.py. It is for a
background that is counted; sampled_background.py tests deep's.
"""

import numpy as np
import pandas as pd
from false_alarms import parser, searches

from binarygfh.events.background import Background

COUNTS = (1, 2, 5, 10, 20)  # Expected in one trial's background.


def coverage(backgrounds: list[Background], count: float) -> dict[str, float]:
    """At the ranking beyond which the other trials have this mean `count`."""
    rows = []
    for own in backgrounds:
        others = [each for each in backgrounds if each is not own]
        pooled = np.sort(np.concatenate([each.loudest for each in others]))
        ranking = pooled[-round(count * len(others))]
        low, high = own.interval(ranking)
        truth = count / own.realisations
        rows.append((low <= truth <= high, truth > high, np.sum(own.loudest >= ranking)))
    held, exceeded, counts = np.transpose(rows)
    return {
        "count": count,
        "covered": held.mean(),
        "above the bound": exceeded.mean(),
        "variance / mean": counts.var(ddof=1) / counts.mean(),
    }


def main() -> None:
    """Print the coverage, and the counts' variance over Poisson's."""
    args = parser().parse_args()
    backgrounds = [
        Background(np.array(result.record["network"]["background_sigmas"]), args.background, 1)
        for result in searches(args)
    ]
    most = 0.9 * np.mean([len(each.loudest) for each in backgrounds])
    table = pd.DataFrame([coverage(backgrounds, count) for count in COUNTS if count < most])
    print(f"{len(backgrounds)} searches", table.round(2).to_string(index=False), sep="\n")


if __name__ == "__main__":
    main()
