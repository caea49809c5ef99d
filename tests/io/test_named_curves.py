import runpy
from pathlib import Path

import numpy as np
import pytest

from binarygfh.errors import InputError
from binarygfh.io.tables.named_curves import load_noise_curve


@pytest.fixture(scope="module")
def full(public_data):
    return load_noise_curve(str(public_data / "asd/L1_O4a_avg.txt"))


def test_cosmic_explorer():
    curve = load_noise_curve("cosmic-explorer")
    assert np.sqrt(curve.psd_at(100)) == pytest.approx(1.589e-25, rel=1e-3, abs=0)
    assert np.all((curve.asd > 1e-25) & (curve.asd < 1e-22))


@pytest.mark.parametrize("word", ["a-plus", "A+", "aplus", "A_Plus"])
def test_a_plus_has_its_designs_range_for_neutron_stars(word):
    curve = load_noise_curve(word)
    assert curve.name == "a-plus"
    # The sky-averaged distance at which 1.4 + 1.4 solar masses have an SNR of 8: about 330 Mpc.
    f = np.arange(10, 1570, 0.25)
    chirp_mass_s, mpc_s = 1.219 * 4.9255e-6, 1.0293e14
    integral = 0.25 * np.sum(f ** (-7 / 3) / curve.psd_at(f))
    horizon = np.sqrt(5 / 6 * integral) * np.pi ** (-2 / 3) * chirp_mass_s ** (5 / 6) / 8
    assert horizon / 2.26 / mpc_s == pytest.approx(330, rel=0.06)


def test_path_and_mistyped_name(tmp_path):
    (tmp_path / "psd").write_text("10 4e-46\n20 4e-46\n")
    curve = load_noise_curve(str(tmp_path / "psd"), "psd")
    np.testing.assert_allclose(curve.asd, 2e-23, atol=0)
    with pytest.raises(InputError, match=r"o4b: .*o4a, a-plus, cosmic-explorer"):
        load_noise_curve("o4b")


def test_o4a_keeps_the_best_band():
    curve = load_noise_curve("o4a", "psd")
    assert curve.frequencies[[0, -1]].tolist() == [10, 2000]
    f = np.arange(20, 400, 0.5)
    integral = np.cumsum(f ** (-7 / 3) / curve.psd_at(f))
    between = np.maximum(integral - integral[:, None], 0)
    merit = f[:, None] ** (2 / 3) * f ** (-11 / 24) * np.sqrt(between)
    low, high = np.unravel_index(merit.argmax(), merit.shape)
    assert (f[low], f[high]) == pytest.approx((64, 152), abs=1)


@pytest.mark.parametrize("band", [(71, 115), (71, 169), (115, 125), (58, 64), (20, 1000)])
@pytest.mark.parametrize("power", [4 / 3, 4 / 3 - 11 / 3], ids=["per-hertz", "along-a-chirp"])
def test_o4a_keeps_band_integrals(full, band, power):
    f = np.linspace(*band, 20_000)
    compact = load_noise_curve("o4a")
    ratio = np.sum(f**power / compact.psd_at(f)) / np.sum(f**power / full.psd_at(f))
    assert np.sqrt(ratio) == pytest.approx(1, abs=5e-4)


def test_script_reproduces_the_packaged_curve(full):
    script = runpy.run_path(str(Path(__file__).parents[2] / "scripts/resample_noise_curve.py"))
    made = script["resample"](full)
    np.testing.assert_allclose(made.asd, load_noise_curve("o4a").asd, rtol=1e-4, atol=0)
