"""The table and the figure of the target `remnant`: efficiency and reach for neutron stars."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from binarygfh.paper.outcome import Criteria, Outcome
from binarygfh.paper.remnant import MOMENT_OF_INERTIA
from binarygfh.paper.setup import Setup, count_stretches
from binarygfh.paper.tables import outcomes_of
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.plots import style
from binarygfh.sensitivity.columns import amplitude_and_distance


def remnant_table(
    injections: pd.DataFrame,
    setups: Sequence[Setup],
    noises: Mapping[str, NoiseCurve],
    criteria: Criteria,
) -> pd.DataFrame:
    """A row for each star, method and amplitude. `noises` are by the configuration's name."""
    outcomes = [
        outcome
        for setup in setups
        for outcome in outcomes_of(injections, [setup], noises[setup.configuration.name], criteria)
    ]
    return pd.concat(map(_rows, outcomes), ignore_index=True)


def _rows(outcome: Outcome) -> pd.DataFrame:
    setup, fit, counts = outcome.setup, outcome.fit, outcome.counts
    star, configuration, at_kpc = setup.remnant, setup.configuration, setup.amplitude_at_kpc
    assert star
    reach = outcome.scale / np.sqrt(outcome.criteria.critical_ratio)
    most = fit.averaged_amplitude(outcome.criteria.confidence, outcome.responses)
    shared = {
        **amplitude_and_distance("50_seen", fit.half_amplitude(), at_kpc),
        "h0_50_theory": at_kpc / reach,
        "distance_50_theory_kpc": reach,
        **amplitude_and_distance("95_averaged", most, at_kpc),
        "amplitude_grid": outcome.amplitude_grid,
        "start_frequency_hz": star.start_frequency,
        "last_frequency_hz": float(star.signal.frequency(configuration.duration)),
        "spin_down_time_s": star.spin_down_time,
        "duration_s": configuration.duration,
        "t_fft_s": configuration.t_fft,
    }
    if "gps_start" in outcome.rows:
        shared["stretches"] = count_stretches(outcome.rows.gps_start, configuration.duration)
    averaged = fit.averaged(counts.h0.to_numpy(), outcome.responses)
    rows = counts.assign(efficiency_averaged=averaged, **shared)
    rows.insert(0, "method", outcome.method)
    rows.insert(0, "braking_index", star.braking_index)
    return rows


@style.for_journal()
def remnant_figure(table: pd.DataFrame) -> Figure:
    """Efficiency against amplitude for each method, and the reach against the braking index."""
    methods = style.in_legend_order(table.method)
    figure = style.new_figure(style.PAGE, 3.0)
    *panels, reach = figure.subplots(1, len(methods) + 1)
    stars = table.drop_duplicates("braking_index")
    looks = {index: style.series_style(i) for i, index in enumerate(stars.braking_index)}
    for letter, axes, method in zip("ab", panels, methods, strict=False):
        for index, rows in table[table.method == method].groupby("braking_index"):
            _draw_efficiency(axes, rows, looks[index])
        axes.set(xscale="log", ylim=(-0.03, 1.03), title=f"({letter}) {style.method_name(method)}")
        axes.set(xlabel=f"$h_0$ at {table.start_frequency_hz.iloc[0]:g} Hz", ylabel="Efficiency")
    keys = [
        Line2D([], [], **looks[star.braking_index], label=_label(star))
        for star in stars.itertuples()
    ]
    keys += _draw_reach(reach, table, methods)
    reach.set_title(f"({'abc'[len(methods)]}) Reach")
    figure.legend(handles=keys, loc="outside lower center", ncols=3, handlelength=3)
    style.footnote(figure, _notes(stars))
    return figure


def _label(star: Any) -> str:
    return (
        rf"$n$ = {star.braking_index:g}: to {star.last_frequency_hz:.0f} Hz, "
        rf"$T_\mathrm{{FFT}}$ = {star.t_fft_s:g} s"
    )


def _draw_efficiency(axes: Axes, rows: pd.DataFrame, look: dict[str, Any]) -> None:
    errors = np.abs([rows.efficiency_low - rows.efficiency, rows.efficiency_high - rows.efficiency])
    points: dict[str, Any] = look | {"linestyle": "", "markersize": 2.5, "elinewidth": 0.5}
    axes.errorbar(rows.h0, rows.efficiency, errors, **points)
    line: dict[str, Any] = look | {"marker": "", "linewidth": 1}
    axes.plot(rows.h0, rows.efficiency_averaged, **line)


def _draw_reach(axes: Axes, table: pd.DataFrame, methods: Sequence[str]) -> list[Any]:
    """Draw the distances in Mpc, and return what the legend should explain."""
    stars = table.drop_duplicates("braking_index")
    theory = stars.distance_50_theory_kpc / 1e3
    keys: list[Any] = axes.plot(
        stars.braking_index, theory, "_", color=style.PURPLE, ms=16, label="Theory, 50%"
    )
    for number, method in enumerate(methods):
        own = table[table.method == method].drop_duplicates("braking_index")
        look: dict[str, Any] = {"color": (style.BLACK, style.GREY)[number], "fmt": "os"[number]}
        for name, fill, share in (("50_seen", "full", "50%"), ("95_averaged", "none", "95%")):
            value, low, high = (own[f"distance_{name}{e}_kpc"] / 1e3 for e in ("", "_low", "_high"))
            label = f"{style.method_name(method)}, {share}"
            missing = value.isna().sum()
            label += f" ({missing} not reached)" if missing else ""
            place = own.braking_index + 0.3 * (number - (len(methods) - 1) / 2)
            errors = np.abs([value - low, high - value])
            keys.append(axes.errorbar(place, value, errors, **look, fillstyle=fill, label=label))
    axes.set(xlabel="Braking index $n$", xticks=stars.braking_index, ylabel="Distance [Mpc]")
    axes.set(xlim=(stars.braking_index.min() - 1, stars.braking_index.max() + 1), ylim=(0, None))
    return keys


def _notes(stars: pd.DataFrame) -> list[str]:
    first = stars.iloc[0]
    notes = [
        f"Spin-down time {first.spin_down_time_s:g} s, searched for {first.duration_s:g} s. "
        f"Distances are at the spin-down limit, for I = {MOMENT_OF_INERTIA:g} kg m². "
        "50%: of stars of average response. 95%: of an isotropic population, from the fit."
    ]
    if "stretches" in stars:
        notes.append(f"Independent stretches of strain: {stars.stretches.min()}.")
    return notes
