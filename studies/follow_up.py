"""How often the follow-up's 90% intervals hold the truth, and how often its verdict is right.

Each trial searches one window of O4a noise blindly and follows up its loudest trigger. Signals are
isotropic, half of equal masses and half with m1 = 2.5, and up to twice as loud as the threshold.
"""

import numpy as np
import pandas as pd

from binarygfh import PAPER_CONFIGURATIONS, Configuration, load_noise_curve
from binarygfh.data.condition import condition
from binarygfh.followup.refine import refine
from binarygfh.paper.injections import Injector
from binarygfh.paper.setup import Setup
from binarygfh.physics.chirp import mass_ratio_of_primary
from binarygfh.physics.post_newtonian import Phasing
from binarygfh.sensitivity.theory import reference_distance
from binarygfh.simulation.baseband import random_stream
from binarygfh.statistics.deep.triggers import deep_triggers
from binarygfh.statistics.hough.triggers import hough_triggers
from binarygfh.statistics.trigger import Span

NOISE, TRIALS = load_noise_curve("o4a"), (12, 18, 36, 120, 240)
# The search, the weakest amplitude over the theory's, and the `local_sigma` of a detection.
SEARCHES = {"hough": (hough_triggers, 0.9, 5.0), "deep": (deep_triggers, 0.4, 7.0)}


def trial(c: Configuration, index: int) -> dict[str, object]:
    """One window. A third of them hold no signal."""
    rng, statistic = random_stream(0, index, round(c.duration)), list(SEARCHES)[index % 2]
    masses = ("equal", "asymmetric", "noise")[index % 3]
    search, weakest, detected = SEARCHES[statistic]
    mass = float(np.exp(rng.uniform(*np.log(c.chirp_mass))))
    setup = Setup(c, mass, 0, mass_ratio_of_primary(mass, 2.5) if masses == "asymmetric" else 1.0)
    seen = weakest * rng.uniform(1, 2) * setup.amplitude_at_kpc / reference_distance(setup, NOISE)
    h0 = 1e-40 if masses == "noise" else 0.4 * seen
    raw = Injector(setup, NOISE).draw(rng, 0, lambda q: h0 / q).data
    found = search(Span(condition(raw, c.band), c), setup.gps_start)
    row: dict[str, object] = {"statistic": statistic, "masses": masses, "configuration": c.name}
    if not found or (masses != "noise" and found[0].local_sigma < detected):
        return {}
    t = found[0]
    fit = refine(raw, c, t.chirp_mass_msun, t.gps_coalescence, t.gps_reference)
    row["grows"] = fit is not None and fit.grows
    if fit and fit.grows and masses != "noise":
        time = setup.gps_start + Phasing(mass, setup.mass_ratio).time_to_merger(c.band[0])
        (m0, m1), (t0, t1) = fit.chirp_mass_interval, fit.gps_coalescence_interval
        row |= {"mass covered": m0 <= mass <= m1, "time covered": t0 <= time <= t1}
        row |= {"mass, search": abs(t.chirp_mass_msun / mass - 1)}
        row |= {"mass, fit": abs(fit.chirp_mass / mass - 1)}
        row |= {"time, search": abs(t.gps_coalescence - time)}
        row |= {"time, fit": abs(fit.gps_coalescence - time)}
    return row


def main() -> None:
    """Print shares, and the median errors."""
    pairs = zip(PAPER_CONFIGURATIONS, TRIALS, strict=True)
    rows = [trial(c, index) for c, count in pairs for index in range(count)]
    table = pd.DataFrame(filter(None, rows))
    shares = ["grows", "mass covered", "time covered"]
    columns = {name: "mean" if name in shares else "median" for name in table.columns[3:]}
    table = table.astype(dict.fromkeys(columns, float))
    for part, keys in ((table, ["masses", "statistic"]), (table.dropna(), ["configuration"])):
        groups = part.groupby(keys)
        print(groups.agg(columns).assign(n=groups.size()).to_string(float_format="{:.2g}".format))


if __name__ == "__main__":
    main()
