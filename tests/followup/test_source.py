"""Sky maps, distances and consistency, on sources from LAL's waveform and detectors."""

from dataclasses import replace

import numpy as np
import pytest
from lal_network import BAND, COALESCENCE, SKY, loaded, samples
from lal_network import Source as StrainSource
from scipy.special import i0e, logsumexp, softmax
from scipy.stats import kstest
from sky_sources import Source, credibility, in_volume

from binarygfh.coherent.consistency import consistency_of
from binarygfh.coherent.skymap import DISTANCE_LEVELS, SkyMap, area_of, centres_of, refined
from binarygfh.coherent.source import SourcePosterior
from binarygfh.coherent.template import Template
from binarygfh.followup.candidate import follow

SOURCE = Source(Template(0.09, 1.0, 1.37e9), ra=5.0, dec=0.6, psi=0.4, cos_i=0.8)


def with_snrs(signal, snrs):
    return signal * (snrs / np.linalg.norm(signal, axis=1))[:, None]


@pytest.fixture(scope="module")
def spot():
    """A von Mises-Fisher distribution of width 2 degrees, around ra = 1, dec = 0.5."""

    def log_density(ra, dec):
        cosine = np.sin(dec) * np.sin(0.5) + np.cos(dec) * np.cos(0.5) * np.cos(ra - 1)
        return (cosine - 1) / np.radians(2) ** 2 - np.log(2 * np.pi * np.radians(2) ** 2)

    pixels, held = refined(log_density, rounds=3)
    densities = np.exp(held) / area_of(pixels)
    return SkyMap(57.3, 28.6, tuple(DISTANCE_LEVELS), tuple(pixels), tuple(densities))


def test_a_refined_map_has_the_closed_forms_of_its_density(spot):
    assert area_of(np.array(spot.pixels)).sum() == pytest.approx(4 * np.pi)
    assert spot.area(0.9) == pytest.approx(2 * np.pi * 2**2 * np.log(10), rel=0.01)
    peak = 1 / (2 * np.pi * np.radians(2) ** 2)
    assert spot.level(0.9) == pytest.approx(0.1 * peak, rel=0.03)
    near = spot.density_at(np.array([1.0, 1.0, 4.0]), 0.5 + np.radians([0, 2, 0]))
    assert near / peak == pytest.approx([1, np.exp(-0.5), 0], abs=0.08)
    assert spot.distance_interval_mpc == pytest.approx((0.05, 0.95))


@pytest.mark.slow
def test_ligo_skymap_reads_the_map_and_finds_the_same_area(spot, tmp_path):
    io = pytest.importorskip("ligo.skymap.io")
    from astropy.coordinates import SkyCoord
    from ligo.skymap.postprocess import crossmatch

    path = tmp_path / "map.fits"
    path.write_bytes(spot.fits({"OBJECT": "230601_123456", "INSTRUME": "H1,L1"}))
    flat, header = io.read_sky_map(path)
    assert flat.sum() == pytest.approx(1, abs=1e-3)
    assert header["instruments"] == {"H1", "L1"}
    table = io.read_sky_map(path, moc=True)
    match = crossmatch(table, SkyCoord(1, 0.5, unit="rad"), contours=[0.9])
    assert match.contour_areas[0] == pytest.approx(spot.area(0.9), rel=0.01)
    assert match.offset < 0.5


@pytest.mark.slow
def test_the_posterior_is_that_of_a_plain_sum_over_sources():
    """Along the ring and across it. The track is so short that only its time trades with n."""
    source = SOURCE._replace(template=Template(0.6, 1.0, 1.37e9))
    signal = source.whitened()
    signal *= 12 / np.linalg.norm(signal)
    posterior = SourcePosterior(source.fit(signal))
    sky = posterior.sky_map()
    rng = np.random.default_rng(0)
    held = np.array(sky.densities) * area_of(np.array(sky.pixels))
    ra, dec = centres_of(rng.choice(sky.pixels, 12, p=softmax(np.log(held + 1e-300) / 2)))
    shifts = np.exp(2j * np.pi * np.outer(source.frequencies, np.arange(-0.05, 0.05, 2.5e-4)))
    cos_i, psi = (own.reshape(-1, 1) for own in np.mgrid[-0.975:1:0.05, 0 : np.pi / 2 : np.pi / 32])
    snr = np.linspace(6, 18, 25)[:, None, None]
    plain = []
    for place in zip(ra, dec, strict=True):
        # Edge-on, a source has half of F+ alone. Turned by 45 degrees, that is half of Fx.
        pair = np.array(
            [2 * Source(source.template, *place, p, 0).whitened() for p in (0, np.pi / 4)]
        )
        c, s = np.cos(2 * psi), np.sin(2 * psi)
        mix = (1 + cos_i**2) / 2 * np.hstack([c, s]) - 1j * cos_i * np.hstack([-s, c])
        gram = np.einsum("adb,cdb->ac", pair.conj(), pair)
        sigma = np.sqrt(np.einsum("pa,ac,pc->p", mix.conj(), gram, mix).real)[:, None]
        rho = np.abs(mix.conj() @ (np.sum(pair.conj() * signal, axis=1) @ shifts)) / sigma
        rho = rho[:, rho.max(axis=0) > rho.max() - 3]
        terms = rho * snr - snr**2 / 2 + np.log(i0e(rho * snr) * sigma**3 / snr**4)
        plain.append(logsumexp(terms))
    difference = posterior.log_density(ra, dec) - plain
    assert np.ptp(plain) > 2 and np.ptp(difference) < 0.3


@pytest.mark.slow
def test_a_loud_light_source_is_found_where_it_is():
    source = SOURCE._replace(template=Template(0.0115, 1.0, 1.37e9), cos_i=-0.8)
    signal = source.whitened()
    distance = np.linalg.norm(signal) / 200
    posterior = SourcePosterior(source.fit(signal / distance))
    sky = posterior.sky_map()
    assert (sky.ra_deg, sky.dec_deg) == pytest.approx(np.degrees(source[1:3]), abs=1.5)
    assert sky.area(0.9) < 30
    low, high = sky.distance_interval_mpc
    assert low < distance < high < 2 * low
    expected = np.sqrt(posterior.expected().sum(axis=1))
    assert expected == pytest.approx(np.linalg.norm(signal, axis=1) / distance, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [30, 31])  # Each has a side lobe near the fit's phase.
def test_the_true_direction_of_a_track_of_hours_holds_all_its_power(seed):
    """The response's phase turns by radians along it, most for a binary that is seen edge-on."""
    rng = np.random.default_rng(seed)
    a, b, c, d = rng.random(4)
    template = Template(0.011, 2e-4, 1.37e9 + 86400 * rng.random())
    source = Source(template, 2 * np.pi * a, np.arcsin(2 * b - 1), np.pi * c, d - 0.5)
    signal = source.whitened()
    signal *= 15 / np.linalg.norm(signal)
    noise = rng.standard_normal((*signal.shape, 2)) @ [1, 1j]
    matched = abs(np.vdot(signal, signal + noise)) ** 2 / (2 * 15**2)
    posterior = SourcePosterior(source.fit(signal + noise))
    there = posterior._sources(np.array([source.ra]), np.array([source.dec]))
    assert there.power.max() > matched - 3


@pytest.mark.slow
def test_no_source_fits_much_better_than_the_free_response():
    """This one is faint early in its track, where sources in other directions are loud."""
    source = Source(Template(0.022, 0.0026, 1370020377.3, -0.03), 1.297, 0.828, 1.58, 0.54)
    signal = source.whitened()
    fit = source.fit(15 * signal / np.linalg.norm(signal), np.random.default_rng(7))
    power = SourcePosterior(fit, ["L1"])._sources(*centres_of(np.arange(1024, 4096))).power
    assert np.sqrt(2 * power.max()) == pytest.approx(abs(fit.peak.complex_snrs[1]), abs=0.5)


@pytest.mark.slow
@pytest.mark.parametrize("h1_until", [0, 90], ids=["H1 is off", "the detectors take turns"])
def test_gaps_leave_the_source_in_its_map(h1_until):
    source = SOURCE._replace(template=Template(0.02, 1.0, 1.37e9))
    live = np.array([source.frequencies < h1_until, source.frequencies > h1_until])
    signal = source.whitened()
    distance = np.linalg.norm(signal * live) / 20
    fit = source.fit(signal / distance, live=live)
    sky = SourcePosterior(fit).sky_map()
    assert credibility(sky, source.ra, source.dec) < 0.9 and sky.area(0.9) < 10_000
    assert sky.distance_interval_mpc[0] < distance < sky.distance_interval_mpc[1]
    assert consistency_of(fit).label == ("consistent" if h1_until else "one detector")


@pytest.mark.slow
@pytest.mark.long
@pytest.mark.parametrize("detectors", [("H1", "L1"), ("L1",)])
def test_maps_and_distances_cover(detectors):
    rng = np.random.default_rng(len(detectors))
    levels = []
    for chirp_mass in np.geomspace(0.01, 0.1, 40):
        source, signal, distance = in_volume(rng, chirp_mass, 12, detectors)
        sky = SourcePosterior(source.fit(signal, rng, detectors)).sky_map()
        nearer = np.interp(distance, sky.distances_mpc, DISTANCE_LEVELS)
        levels.append((credibility(sky, source.ra, source.dec), nearer))
    assert kstest(np.array(levels), "uniform").pvalue.min() > 0.01


@pytest.mark.slow
@pytest.mark.parametrize(
    ("snrs", "delay", "live", "label", "words"),
    [
        ((12, 12), 0, 1, "consistent", "one source can give"),
        ((300, 300), 0, 1, "consistent", "one source can give"),
        ((12, 11), 0.12, 1, "inconsistent", "ms after H1"),
        ((0, 24), 0, 1, "inconsistent", "H1, with 100% of that sensitivity"),
        ((24, 24), 0, np.arange(730) > 700, "consistent", "H1 does not confirm it"),
        ((24, 24), 0, 0, "one detector", "only L1"),
    ],
    ids=["source", "loud", "late", "alone", "hardly seen", "off"],
)
def test_consistency(snrs, delay, live, label, words):
    signal = with_snrs(SOURCE.whitened(), np.array(snrs))
    signal[1] *= np.exp(-2j * np.pi * SOURCE.frequencies * delay)
    live = np.array([live * np.ones(730), np.ones(730)])
    found = consistency_of(SOURCE.fit(signal, np.random.default_rng(3), live=live))
    assert found.label == label and words in found.reason
    if delay:
        assert float(found.reason.split()[4]) == pytest.approx(1e3 * delay, abs=11)


@pytest.mark.slow
def test_a_follow_up_of_strain_has_its_source_and_survives_without(monkeypatch):
    source = StrainSource(30)
    raw = loaded(samples(source, seed=1))
    found = follow(raw, source.track(), BAND, describe=True)
    assert found.consistency == "consistent" and len(found.traces) == 2
    assert credibility(found.sky, *SKY) < 0.95
    template = Template(source.chirp_mass, 1.0, COALESCENCE)
    at_1_mpc = Source(template, *SKY, psi=0.3, cos_i=np.cos(0.5))
    in_band = (at_1_mpc.frequencies > BAND[0]) & (at_1_mpc.frequencies < BAND[1])
    distance = np.linalg.norm(at_1_mpc.whitened()[:, in_band]) / source.snr
    low, high = found.sky.distance_interval_mpc
    assert low < distance < high < 3 * low

    monkeypatch.setattr(SourcePosterior, "log_density", lambda _, ra, dec: ra * np.nan)
    broken = follow(raw, source.track(), BAND, describe=True)
    assert broken.sky is None and "no sky map" in broken.consistency_reason
    described = {"sky": None, "consistency": "", "consistency_reason": "", "traces": ()}
    assert replace(broken, **described) == replace(found, **described)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("snr", "verdict", "words"),
    [(0, "fades", "under 8"), (10, "grows", "noise can reach"), (20, "grows", "accrues")],
)
def test_the_reason_agrees_with_the_figures(snr, verdict, words):
    source = StrainSource(snr)
    found = follow(loaded(samples(source, seed=5)), source.track(), BAND)
    assert found.verdict == verdict
    assert words in found.reason and f"SNR of {found.snr:.1f}" in found.reason
