import numpy as np
import pytest
from scipy import stats
from signals import CONFIGURATIONS, RATE, START, coloured_noise, lal_strain

from binarygfh import InputError, follow_up, load_noise_curve, strain_from_array
from binarygfh.data.baseband import Baseband
from binarygfh.physics.chirp import mass_ratio_of_primary
from binarygfh.physics.post_newtonian import Phasing, PostNewtonian
from binarygfh.simulation.baseband import Waveform, random_stream, white_noise
from binarygfh.statistics.deep.bank import make_bank
from binarygfh.statistics.deep.dechirp import dechirp
from binarygfh.statistics.deep.stack import normal_equivalent, stack

C = CONFIGURATIONS["tfft0.5"]


def noise(seed, gap=slice(0)):
    live = np.ones(round(C.duration * 120), bool)
    live[gap] = False
    return Baseband(white_noise(random_stream(seed), len(live)) * live, 0.0, 120.0, 120.0, live)


def test_normal_equivalent_is_the_gamma_tail_and_never_saturates():
    excess, bands = np.array([10.0, 40, 5000, 6000]), np.full(4, 12.0)
    z = normal_equivalent(excess, bands)
    assert z[:2] == pytest.approx(stats.norm.isf(stats.gamma.sf(12 + excess[:2], 12)))
    assert z[2:] == pytest.approx(np.sqrt(2 * excess[2:]), rel=0.02)


def test_sub_band_power_in_noise_is_exponential_and_gaps_keep_its_mean():
    tier = make_bank(C)[0]
    p = dechirp(noise(1), tier, (), 32.0, 0)
    first, last = (round((t - p.start) / p.step) for t in (80, 230))
    power = p.power[:, first:last] / p.scale
    assert (power.mean(), power.var()) == pytest.approx((1, 1), rel=0.05)
    assert np.mean(power > 5) == pytest.approx(np.exp(-5), rel=0.15)
    gapped = dechirp(noise(1, slice(12_000, 24_000)), tier, (), 32.0, 0)
    assert gapped.power[:, first:last].mean() / p.scale == pytest.approx(1, rel=0.03)


def test_the_kernel_sums_what_plain_indexing_does():
    data, tier = noise(2, slice(5000, 9000)), make_bank(C)[0]
    maxima, p = stack(data, tier, 157, C.band), dechirp(data, tier, (), 32.0, 2**15)
    assert len(maxima.excess) > 1000
    for i in range(0, len(maxima.excess), 37):
        row, sample = maxima.template[i], round((maxima.coalescence[i] - p.start) / p.step)
        powers = p.power[p.trial[row], 2**15 + sample - p.delay[row]] / p.scale
        assert maxima.excess[i] == np.sum(powers - 1)


@pytest.mark.parametrize(("mass", "primary"), [(0.0731, None), (0.0964, None), (0.081, 2.5)])
def test_the_bank_gathers_most_of_a_signals_power(mass, primary):
    ratio = mass_ratio_of_primary(mass, primary) if primary else 1.0
    signal = PostNewtonian(71.0, Phasing(mass, ratio))
    waveform = Waveform.of(signal, C.band, C.duration)
    data = waveform.added_to(noise(3), 1.3e-24, np.ones(2))
    energy = 0.13**2 * np.sum(np.abs(waveform.samples) ** 2)  # What a matched filter would gather.
    found = [stack(data, tier, 157, C.band) for tier in make_bank(C)]
    best = max(found, key=lambda maxima: maxima.excess.max())
    assert 0.65 < best.excess.max() / energy < 1.1
    assert best.coalescence[best.excess.argmax()] == pytest.approx(signal.coalescence, abs=3)


def candidate(mass, coalescence):
    return {
        "detector": "L1",
        "configuration": C.name,
        "search_chirp_mass_msun": mass,
        "search_gps_coalescence": coalescence,
        "gps_reference": START + 150,
    }


def test_follow_up_intervals_cover_the_truth_and_the_snr_is_the_matched_filters():
    signal = lal_strain(0.095, 7000, START + 350, size=360 * RATE)
    f, spectrum = np.fft.rfftfreq(len(signal), 1 / RATE), np.fft.rfft(signal) / RATE
    density = np.abs(spectrum) ** 2 / load_noise_curve("o4a").psd_at(f)
    optimal, fits = np.sqrt(4 * density[(f > 71) & (f < 169)].sum() / 360), []
    for seed in range(20):
        strains = strain_from_array(coloured_noise(360, seed) + signal, START, RATE, "L1")
        fits.append(follow_up(strains, candidate(0.0965, START + 345)))
    assert 12 < optimal < 25
    assert all(fit.grows for fit in fits)
    assert np.mean([fit.snr for fit in fits]) == pytest.approx(optimal, rel=0.06)
    for name, truth, width in (("chirp_mass", 0.095, 2e-5), ("gps_coalescence", START + 350, 0.1)):
        low, high = np.transpose([getattr(fit, f"{name}_interval") for fit in fits])
        assert np.sum((low <= truth) & (truth <= high)) >= 15
        assert np.median(high - low) < width


def test_follow_up_of_noise_fades():
    for seed in range(5):
        strains = strain_from_array(coloured_noise(360, seed), START, RATE, "L1")
        assert not follow_up(strains, candidate(0.09, START + 350)).grows
    with pytest.raises(InputError, match="too little"):
        follow_up(strains, candidate(0.09, START + 5000))
