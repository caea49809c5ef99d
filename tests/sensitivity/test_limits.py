import numpy as np
import pytest
from signals import CONFIGURATIONS, RATE, START, coloured_noise, lal_strain

import binarygfh as bg
from binarygfh.sensitivity.rates import laplace_volume


def limits_of(samples, name, per_amplitude, detector="L1"):
    strains = bg.strain_from_array(samples, START, RATE, detector)
    settings = bg.SearchSettings(configurations=[CONFIGURATIONS[name]], background=30, follow_ups=0)
    return bg.measure_limits(strains, bg.search_strain(strains, settings), per_amplitude)


def test_gaussian_noise_gives_the_theorys_range_for_the_live_time():
    samples = coloured_noise(2000, 1)
    samples[1000 * RATE : 1400 * RATE] = np.nan
    measured = limits_of(samples, "tfft0.5", 6)
    (row,) = measured.limits.itertuples()
    scale = bg.distance_scale(
        CONFIGURATIONS["tfft0.5"], row.chirp_mass_msun, bg.load_noise_curve("o4a")
    )
    assert row.live_time_s == pytest.approx(1594, abs=1)
    # The threshold is near CR 6, and orientations add a third.
    assert 0.8 < row.vt_kpc3_yr / (laplace_volume(scale, 7) * 1594 / 3.15576e7) < 2.2
    assert row.r90_per_kpc3_yr * row.vt_kpc3_yr == pytest.approx(2.303, abs=1e-3)
    times = measured.injections.gps_entry + 157 - START
    assert not times.between(1000, 1400).any() and times.min() < 50 and times.max() > 1950
    assert measured.efficiency.found.iloc[:5].sum() == 0
    assert measured.efficiency.efficiency.iloc[-5:].mean() > 0.8


def test_a_real_signal_weakens_the_limit_and_passes_for_no_injection():
    signal = lal_strain(0.0832, 1500, START + 460, size=330 * RATE)
    measured = limits_of(coloured_noise(330, 2) + signal, "tfft0.5", 6)
    faint = measured.injections.query("distance_kpc > 15000")
    assert (faint.local_sigma_without > 10).any() and not faint.found.any()
    (row,) = measured.limits.itertuples()
    assert row.r90_per_kpc3_yr * row.vt_kpc3_yr == pytest.approx(3.890, abs=1e-3)


def test_limits_need_to_know_the_detector():
    with pytest.raises(bg.InputError, match="names no detector"):
        limits_of(coloured_noise(100, 0), "tfft0.5", 1, "unknown")
