import lal
import numpy as np
import pytest

from binarygfh.physics import earth
from binarygfh.physics.response import Orientation

EPOCH = 1368973312


@pytest.mark.parametrize("detector", ["H1", "L1", "V1", "K1"])
def test_pattern_and_delay_are_lals(detector):
    rng = np.random.default_rng(0)
    site = lal.cached_detector_by_prefix[detector]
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
        ours = earth.antenna_pattern(detector, source, EPOCH, elapsed)
        np.testing.assert_allclose(np.transpose(ours), patterns, atol=1e-6)
        ours = earth.geocentric_delay(detector, source, EPOCH, elapsed)
        np.testing.assert_allclose(ours, delays, atol=1e-8)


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
        ours = earth.orbital_lead(source, epoch, elapsed)
        np.testing.assert_allclose(ours, roemer, atol=1e-4)
        np.testing.assert_allclose(ours - ours[-1], roemer - roemer[-1], atol=3e-6)
        # lalpulsar lets the Earth's axis precess, by half a degree in 36 years.
        ours = -earth.geocentric_delay("L1", source, epoch, elapsed)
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
