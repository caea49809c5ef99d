"""The triggers of the deep statistic in one window of conditioned data."""

import numpy as np

from binarygfh.data.baseband import Baseband
from binarygfh.statistics.deep.bank import Tier, make_bank
from binarygfh.statistics.deep.stack import Maxima, normal_equivalent, stack
from binarygfh.statistics.trigger import Trigger, sigma_threshold
from binarygfh.statistics.vetoes import LOUD, concentration_veto
from binarygfh.statistics.windows import MOST_PER_WINDOW, Span


def live_part(data: Baseband) -> Baseband | None:
    """`data` from its first live sample to its last; None if it has none."""
    if data.live is None:
        return data
    if not data.live.any():
        return None
    first, stop = int(np.argmax(data.live)), len(data.live) - int(np.argmax(data.live[::-1]))
    return data.crop(data.start + first / data.sample_rate, (stop - first) / data.sample_rate)


def deep_triggers(
    span: Span,
    start: float,
    vetoes: bool = True,
    *,
    expected: float = 8.0,
    leading_order: bool = False,
) -> list[Trigger]:
    """The loudest templates of the window, down to what noise gives in `expected` of them.

    The tracks are those of the Hough map: in the band at the middle of the window's data.
    """
    c, data = span.configuration, live_part(span.data.crop(start, span.configuration.duration))
    if data is None:
        return []
    middle = data.start + data.duration / 2
    bank = make_bank(c, leading_order)
    results = [stack(data, tier, middle, c.band, span.lines) for tier in bank]
    templates = sum(maxima.trials for maxima in results)
    triggers = []
    for tier, maxima in zip(bank, results, strict=True):
        z = normal_equivalent(maxima.excess, maxima.bands)
        loud = np.flatnonzero(z > sigma_threshold(expected, templates))
        loud = loud[np.argsort(-z[loud], kind="stable")]
        # One template for each cell of a few Hough pixels: a loud signal lights thousands.
        rows = np.log(tier.chirp_mass[maxima.template[loud]]) * c.t_fft * c.band[1] / 4
        columns = np.log(maxima.coalescence[loud] - middle) * c.t_fft * c.band[0] / 4
        cells = np.unique(np.floor([rows, columns]), axis=1, return_index=True)[1]
        for i in loud[np.sort(cells)[:MOST_PER_WINDOW]]:
            row, coalescence = maxima.template[i], maxima.coalescence[i]
            frequency, k = _nearest_power_law(tier, row, coalescence - middle, data.duration)
            triggers.append(
                Trigger(
                    configuration=c.name,
                    t_fft=c.t_fft,
                    window_start=start,
                    data_start=data.start,
                    data_end=data.start + data.duration,
                    gps_reference=middle,
                    frequency_hz=frequency,
                    k=k,
                    chirp_mass_msun=tier.chirp_mass[row],
                    gps_coalescence=coalescence,
                    excess=maxima.excess[i],
                    sigma=np.sqrt(maxima.bands[i]),
                    critical_ratio=z[i],
                    local_sigma=z[i],
                    templates=templates,
                    veto="line" if vetoes and _in_one_place(maxima, i) else "",
                )
            )
    triggers = sorted(triggers, key=lambda trigger: -trigger.local_sigma)[:MOST_PER_WINDOW]
    return [t._replace(veto=_veto(span, t) or t.veto) for t in triggers] if vetoes else triggers


def _nearest_power_law(
    tier: Tier, row: int, to_merger: float, duration: float
) -> tuple[float, float]:
    """Frequency at the reference time, and k, of the leading-order track nearest to a template."""
    times, f = to_merger - tier.delays[row], tier.edges
    inside = np.abs(times) <= max(duration / 2, np.sort(np.abs(times))[2])
    slope, x = np.polyfit(times[inside], f[inside] ** (-8 / 3), 1, w=f[inside] ** (11 / 6))
    return float(x ** (-3 / 8)), float(-3 / 8 * slope)


def _in_one_place(maxima: Maxima, i: int) -> bool:
    """Whether one sub-band, or two neighbours, are far louder than the others can explain."""
    for size, excess in enumerate(maxima.loudest[i], start=1):
        others = maxima.bands[i] - size
        fair = size * max(maxima.excess[i] - excess, 0) / max(others, 1)
        # A signal may be twice as loud here as elsewhere; then its amplitude scatters by 0.71.
        sigmas = (np.sqrt(size + excess) - np.sqrt(size + 2 * fair)) / 0.71
        if others >= 3 and sigmas > 4.2 and excess > 5 * fair:
            return True
    return False


def _veto(span: Span, trigger: Trigger) -> str:
    """The concentration veto on the power of the short FFTs along the track."""
    s, t_fft = span.spectrogram(trigger.window_start), span.configuration.t_fft
    bins = np.rint((trigger.frequency(s.times) - s.frequencies[0]) * t_fft)
    times = np.flatnonzero((bins >= 1) & (bins < len(s.frequencies) - 1))
    times = times[~span.vetoed[bins[times].astype(int)]]
    if len(times) == 0:
        return ""
    level = np.median(s.power[:: 1 + len(s.power) // 64]) / np.log(2)
    excess = s.power[times, bins[times].astype(int)].astype(float) / level - 1
    # Overlapping FFTs count each second twice.
    return concentration_veto(excess, np.ones(len(times)), t_fft / 2, 2 * trigger.excess, (LOUD,))
