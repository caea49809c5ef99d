"""The limit on f_PBH for a mass function, against closed forms and plain quadrature."""

import numpy as np
import pytest
from scipy.optimize import brentq

from binarygfh.physics.mass_function import MassFunction
from binarygfh.physics.pbh_rates import constraint, suppression
from binarygfh.sensitivity.abundance import Cells, Mergers, lighter_mass

BANK = Cells([0.01, 0.1], primary_mass=1000)
NONE = np.empty((0, 2))


def chirp_mass(m1, m2):
    return (m1 * m2) ** 0.6 / (m1 + m2) ** 0.2


def volume(m1, m2, mpc):
    """<VT> [Gpc^3 yr] of a year, at a range of `mpc` for a chirp mass of 0.1."""
    return 4 / 3 * np.pi * (mpc / 1e3 * (chirp_mass(m1, m2) / 0.1) ** (5 / 6)) ** 3


def limits(function, mpc, cells=BANK, detections=NONE):
    mergers = Mergers(function, cells)
    given = volume(*cells.masses, mpc), np.array(detections)
    return mergers.unsuppressed(*given), mergers.suppressed(*given)


def plain_expected(centre, width, mpc, bank=(0.01, 0.1), primary=1000):
    """The detections expected at f, with or without suppression, on a fine square of masses."""
    z = np.linspace(-6, 6, 900)
    # Unlike steps, so that no diagonal of the lattice lies along the bank's end.
    y = np.linspace(-6, 6, 731)
    m1, m2 = np.meshgrid(centre * np.exp(width * z), centre * np.exp(width * y), indexing="ij")
    weight = np.outer(np.exp(-(z**2) / 2), np.exp(-(y**2) / 2))
    total = m1 + m2
    rate = 1.6e6 * total ** (36 / 37) * (m1 * m2) ** (-34 / 37) * weight / weight.sum()
    mass = chirp_mass(m1, m2)
    inside = (bank[0] < mass) & (mass < bank[1]) & (np.maximum(m1, m2) < primary)
    seen = (rate * volume(m1, m2, mpc))[inside]
    over_mean = total[inside] / (centre * np.exp(-(width**2) / 2))

    def expected(f, suppressed):
        factor = suppression(f, over_mean, np.exp(width**2)) if suppressed else 1
        return f ** (53 / 37) * np.sum(seen * factor)

    return expected, 1 - rate[inside].sum() / rate.sum()


def test_the_suppression_of_one_mass():
    """The first is the paper's 2.3e-3."""
    expected = [2.350e-3, 1.306e-2, 0.1336, 0.4187]
    assert suppression(np.array([1, 0.1, 0.01, 0.001]), 2, 1) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("centre", "width", "near", "far", "suppressed"),
    [
        (0.05, 0.1, 0.0483, 5.70e-5, 1.67e-4),
        (0.05, 1, 0.0437, 5.16e-5, 1.70e-4),
        (0.3, 1, 0.112, 1.32e-4, 3.14e-4),
    ],
)
def test_log_normals_give_values_that_were_computed_apart(centre, width, near, far, suppressed):
    function = MassFunction.lognormal(centre, width)
    found = [limit.value for limit in (limits(function, 20)[0], *limits(function, 500))]
    assert found == pytest.approx([near, far, suppressed], rel=0.01)


def test_a_narrow_bank_with_a_heaviest_body_agrees_with_plain_quadrature():
    cells = Cells([0.08, 0.09], primary_mass=0.3)
    function = MassFunction.lognormal(0.2, 0.7)
    expected, outside = plain_expected(0.2, 0.7, 300, (0.08, 0.09), 0.3)
    for case, limit in enumerate(limits(function, 300, cells)):
        assert expected(limit.value, case) == pytest.approx(2.303, rel=0.01)
        assert expected(limit.scaled(2), case) == pytest.approx(2.303 / 2, rel=0.01)
        assert limit.shares.sum() == pytest.approx(1)
    inside = 1 - Mergers(function, cells).share_outside(cells.masses[0] > 0)
    assert inside == pytest.approx(1 - outside, rel=0.01)


@pytest.mark.parametrize("primary", [3, 0.02])
def test_one_mass_gives_the_papers_limit(primary):
    mass = 0.05 * 2**0.2
    paper = constraint(0.05, 2.303 / volume(mass, mass, 20) / 1e18, boost=1)
    cells = Cells([0.01, 0.1], primary)
    function = MassFunction.lognormal(mass, 0)
    best, worst = limits(function, 20, cells)
    assert best.value == pytest.approx(paper["f_pbh_best"], rel=0.01)
    assert worst.value == np.inf and paper["f_pbh_worst"] > 1
    assert Mergers(function, cells).share_outside(cells.masses[0] > 0) < 1e-6


def two_masses(light, heavy):
    """Half of the matter at each."""
    mass = np.outer([light, heavy], [0.9999, 1, 1.0001]).ravel()
    return MassFunction.tabulated(mass, np.array([0, 1 / light, 0, 0, 1 / heavy, 0]))


def test_mixed_pairs_of_two_masses_weigh_a_half_and_are_suppressed_beyond_the_worst_case():
    light = lighter_mass(0.02, 2.5)
    assert chirp_mass(2.5, light) == pytest.approx(0.02, rel=1e-12)
    paper = constraint(0.02, 2.303 / volume(2.5, light, 200) / 1e18, boost=1, primary_mass=2.5)
    best, worst = limits(two_masses(light, 2.5), 200)
    assert best.value == pytest.approx(paper["f_pbh_best"] * (0.25 / 0.5) ** (37 / 53), rel=0.01)
    assert best.extreme_share == pytest.approx(1)
    assert paper["f_pbh_worst"] < 1 and worst.value == np.inf


@pytest.mark.parametrize(("mpc", "excludes_1"), [(2.5e4, True), (2e4, False)])
def test_a_range_that_is_excluded_below_an_allowed_one_is_no_upper_limit(mpc, excludes_1):
    expected, _ = plain_expected(0.003, 0.5, mpc)

    def excess(f):
        return expected(f, True) - 2.303

    assert excess(1e-3) > 0 > excess(0.02) and (excess(1) > 0) == excludes_1
    _, limit = limits(MassFunction.lognormal(0.003, 0.5), mpc)
    assert limit.value == pytest.approx(brentq(excess, 0.02, 1) if excludes_1 else np.inf, rel=0.03)
    assert limit.excluded_below == pytest.approx(brentq(excess, 1e-7, 1e-3), rel=0.1)


def test_a_detection_weakens_only_populations_that_could_have_made_it():
    function = MassFunction.lognormal(0.03, 0.1)
    null = limits(function, 500)
    elsewhere = limits(function, 500, detections=[[0.08, 0.09]])
    assert [each.value for each in elsewhere] == [each.value for each in null]
    there = limits(function, 500, detections=[[0.025, 0.027], [0.08, 0.09]])
    assert [each.detections for each in there] == [1, 1]
    for with_it, without in zip(there, null, strict=True):
        assert with_it.value == pytest.approx(without.scaled(2.3026 / 3.8897), rel=1e-3)
    between_peaks = limits(two_masses(0.02, 0.1), 500, detections=[[0.05, 0.06]])
    assert [each.detections for each in between_peaks] == [0, 0]


def test_a_population_outside_the_bank_has_no_limit():
    function = MassFunction.lognormal(30, 0.1)
    assert [each.value for each in limits(function, 500, detections=[[0, np.inf]])] == [np.inf] * 2
    assert Mergers(function, BANK).share_outside(BANK.masses[0] > 0) == 1


def test_tables_have_the_moments_of_their_closed_forms():
    mass = np.geomspace(1e-4, 100, 120)
    table = MassFunction.tabulated(mass, 7 * np.exp(-(np.log(mass / 0.1) ** 2) / 2) / mass)
    for function in table, MassFunction.lognormal(0.1, 1):
        found = function.centre, function.width, function.mean, function.spread
        assert found == pytest.approx((0.1, 1, 0.1 * np.exp(-0.5), np.e), rel=1e-3)
    # Two rows make a power law: psi = 1 / m from 0.01 to 1.
    flat = MassFunction.tabulated(np.array([0.01, 1]), np.array([100.0, 1]))
    assert (flat.centre, flat.mean) == pytest.approx((0.1, np.log(100) / 99), rel=1e-3)
