import erfa
import lal
import numpy as np
import pytest

from binarygfh.physics import detector
from binarygfh.physics.detector import Orientation
from binarygfh.physics.noise_curve import NoiseCurve

EPOCH = 1368973312


@pytest.mark.parametrize("name", ["H1", "L1", "V1", "K1"])
def test_pattern_and_delay_are_lals(name):
    rng = np.random.default_rng(0)
    site = lal.cached_detector_by_prefix[name]
    for _ in range(5):
        source = Orientation.isotropic(rng)
        sky = source.right_ascension, source.declination
        elapsed = rng.uniform(-2e5, 2e5, 4)
        times = (EPOCH + elapsed).tolist()
        sidereal = map(lal.GreenwichMeanSiderealTime, times)
        patterns = [
            lal.ComputeDetAMResponse(site.response, *sky, source.polarisation, s) for s in sidereal
        ]
        delays = [lal.TimeDelayFromEarthCenter(site.location, *sky, time) for time in times]
        plus, cross = np.transpose(patterns)
        theirs = plus * (1 + source.cos_inclination**2) / 2 - 1j * cross * source.cos_inclination
        ours = detector.source_response(name, source, EPOCH, elapsed)
        np.testing.assert_allclose(ours, theirs, atol=1e-6)
        ours = detector.geocentric_delay(name, source, EPOCH, elapsed)
        np.testing.assert_allclose(ours, delays, atol=1e-8)


def test_a_fits_detectors_follow_the_true_orbit_for_a_week():
    elapsed = np.linspace(-7 * 86400, 1000, 30)
    sky = 1.0, 0.4
    earth = erfa.epv00(2444244.5, (EPOCH + np.append(elapsed, 0) + 51.184) / 86400)[1]
    fall = earth["p"][:-1] - earth["p"][-1] - np.outer(elapsed / 86400, earth["v"][-1])
    lead = fall @ erfa.s2c(*sky) * lal.AU_SI / lal.C_SI
    site = lal.cached_detector_by_prefix["H1"].location
    turning = [lal.TimeDelayFromEarthCenter(site, *sky, time) for time in EPOCH + elapsed]
    towards = detector.unit_vector(sky[0] - lal.GreenwichMeanSiderealTime(EPOCH), sky[1])
    ours = towards @ detector.displacements(["H1"], EPOCH, elapsed)[:, 0]
    assert abs(lead[0]) > 3
    np.testing.assert_allclose(ours, lead - turning, atol=1e-6)


def test_the_snr_and_range_in_flat_noise_are_the_closed_forms():
    """SNR^2 = 4 * integral of |h(f)|^2 / S df, with the stationary-phase amplitude of h(f)."""
    amplitude = np.sqrt(5 / 24) * np.pi ** (-2 / 3) * (0.05 * lal.MTSUN_SI) ** (5 / 6)
    integral = 3 / 4 * (35 ** (-4 / 3) - 400 ** (-4 / 3))
    snr = 2 * amplitude * np.sqrt(integral) / 4e-24 * lal.C_SI / (1e3 * lal.PC_SI)
    arguments = 0.05, NoiseCurve.flat(4e-24), (35, 400)
    assert detector.optimal_snr(*arguments) == pytest.approx(snr, rel=1e-5)
    expected = snr / 8 * np.cbrt(np.mean(detector.isotropic_responses("L1", 1.0) ** 3))
    assert detector.inspiral_range(*arguments) == pytest.approx(expected, rel=1e-3)


@pytest.mark.slow
def test_the_orbit_is_that_of_lalpulsars_barycentring():
    lalpulsar = pytest.importorskip("lalpulsar")
    paths = pytest.importorskip("solar_system_ephemerides.paths")
    files = [str(paths.body_ephemeris_path(body, "DE405")) for body in ("earth", "sun")]
    ephemeris = lalpulsar.InitBarycenter(*files)
    rng = np.random.default_rng(1)
    for epoch in rng.uniform(1.13e9, 1.5e9, 6):
        source = Orientation.isotropic(rng)
        elapsed = np.linspace(-1e5, 0, 7)
        theirs = [barycentred(lalpulsar, ephemeris, source, epoch + time) for time in elapsed]
        roemer, rotation = np.transpose(theirs)
        ours = detector.orbital_lead(source, epoch, elapsed)
        np.testing.assert_allclose(ours, roemer, atol=1e-4)
        np.testing.assert_allclose(ours - ours[-1], roemer - roemer[-1], atol=3e-6)
        # lalpulsar lets the Earth's axis precess, by half a degree in 36 years.
        ours = -detector.geocentric_delay("L1", source, epoch, elapsed)
        np.testing.assert_allclose(ours, rotation, atol=2e-4)


def barycentred(lalpulsar, ephemeris, source, gps):
    """The delays of the orbit and of the rotation, at L1."""
    state = lalpulsar.EarthState()
    lalpulsar.BarycenterEarth(state, lal.LIGOTimeGPS(gps), ephemeris)
    request = lalpulsar.BarycenterInput()
    request.tgps = lal.LIGOTimeGPS(gps)
    request.site = lal.cached_detector_by_prefix["L1"]
    request.site.location = request.site.location / lal.C_SI
    request.alpha = source.right_ascension
    request.delta = source.declination
    request.dInv = 0
    emission = lalpulsar.EmissionTime()
    lalpulsar.Barycenter(emission, request, state)
    return emission.roemer, emission.erot
