"""Users' mass functions, and limits in PBHbounds' format."""

import numpy as np
import pytest

from binarygfh import InputError
from binarygfh.io.tables.mass_tables import read_bound, read_mass_function

MASS = np.geomspace(1e-3, 10, 60)
PSI = np.exp(-(np.log(MASS / 0.1) ** 2) / 0.5) / MASS


def written(tmp_path, text):
    path = tmp_path / "table.txt"
    path.write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize(
    ("header", "power"),
    [
        ("", 0),
        ("# The mass function of my model", 0),
        ("# PBH mass\n# Mass lognormal", 0),
        ("# psi = m dn/dm / rho\nmass_msun,psi", 0),
        ("M [Msun],df/dlnM", 1),
        ("# m df_PBH/dlog10(m)", 1),
        ("mass,dn/dm [1/Msun]", -1),
        ('"M_PBH","dN / d ln M"', 0),
    ],
)
def test_each_density_gives_the_same_mass_function(tmp_path, header, power):
    rows = [f"{m},{3e7 * psi * m**power}" for m, psi in zip(MASS[::-1], PSI[::-1], strict=True)]
    function, _ = read_mass_function(written(tmp_path, "\n".join([header, *rows])))
    assert (function.centre, function.width) == pytest.approx((0.1, 0.5), rel=2e-3)
    assert function.fraction_below(0.1) == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0.1 1\n0.2 -1", "line 2: a density must be finite and not negative"),
        ("0.1 1\n0.2 nan", "line 2: a density must be finite"),
        ("-2 1\n-1 1", "line 1: expected a positive mass"),
        ("2e31 1\n2e32 1", "line 1: expected a positive mass in solar masses"),
        ("0.1 1\n0.1 2\n0.2 1", "line 2: the mass 0.1 already has another density"),
        ("0.1 1", "needs two masses"),
        ("0.1 0\n0.2 0", "zero at every mass"),
        ("0.1 1 2\n0.2 1 2", "line 1: expected 2 numbers"),
        ("m,n(m)\n0.1,1\n0.2,1", "leaves the density in doubt"),
        ("log10_m,psi\n1,1\n2,1", "no logarithms"),
        ("mass log10(psi)\n1 1\n2 1", "no logarithms"),
        ("mass [g],psi\n1e17,1\n1e18,1", "give the mass in solar masses"),
        ("# the fraction per unit log mass\n0.1 1\n0.2 1", "line 1: leaves the density in doubt"),
        ("mass,m^2 dn/dm\n0.1,1\n0.2,1", "leaves the density in doubt"),
    ],
)
def test_a_mass_function_that_makes_no_sense_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read_mass_function(written(tmp_path, text))


@pytest.mark.parametrize(
    "text",
    ["limit,mass\n0.5,0.1\n0.25,2", ",mass,f\n0,0.1,0.5\n1,2,0.25", "id;M;f\n1;0,1;0,5\n2;2;0,25"],
)
def test_a_header_places_the_columns(tmp_path, text):
    _, mass, f_pbh = read_bound(written(tmp_path, text))
    assert (mass.tolist(), f_pbh.tolist()) == ([0.1, 2], [0.5, 0.25])


def test_a_bound_keeps_its_order_and_tells_of_further_columns(tmp_path, caplog):
    text = "# Fig. 3, with the mass in log scale\n# PBHmass f_PBH\n1 0.5 9\n0.1 2e-3 9\n1 1.2 9\n"
    name, mass, f_pbh = read_bound(written(tmp_path, text))
    assert (name, mass.tolist(), f_pbh.tolist()) == ("table", [1, 0.1, 1], [0.5, 2e-3, 1.2])
    assert "more than two columns" in caplog.text
    with pytest.raises(InputError, match="line 2: f_PBH must be finite and above 0"):
        read_bound(written(tmp_path, "1 0.5\n2 -1.5"))
