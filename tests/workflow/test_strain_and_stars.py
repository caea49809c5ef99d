"""The campaign in the user's strain, and the target `remnant`, through plain Snakemake."""

import h5py
import numpy as np
import pytest
from workflow_runs import Campaign

from binarygfh.io.tables.results import read_table

START, RATE, SECONDS, ASD = 1_370_000_000, 512, 700, 5e-24


@pytest.mark.long
@pytest.mark.slow
def test_binaries_and_stars_go_into_the_strain_and_into_its_gaussian_twin(tmp_path):
    samples = ASD * np.sqrt(RATE / 2) * np.random.default_rng(0).standard_normal(SECONDS * RATE)
    with h5py.File(tmp_path / "my noise.hdf5", "w") as file:
        file.create_dataset("H1:NOISE", data=samples).attrs.update(x0=float(START), dx=1 / RATE)
    star = {"braking_index": 5, "start_frequency_hz": 200, "spin_down_time_s": 200}
    settings = {
        "configurations": ["tfft2", "tfft0.5"],
        "noise": {"strain": "my noise.hdf5"},
        "injections": {"batch": 4},
        "remnant": star | {"duration_s": 300, "amplitudes": 4},
    }
    run = Campaign(tmp_path, settings)
    said = run.make("results/tables/variants.csv", "remnant").stdout
    assert "tfft2 needs 2311 s without a break" in said and "left out" in said

    injections = run.table("injections")
    assert set(injections.configuration) == {"tfft0.5"}
    assert injections.gps_start.between(START, START + SECONDS - 314).all()
    variants = run.table("variants").drop_duplicates("variant").set_index("variant")
    assert variants.stretches["base"] in (1, 2) and np.isnan(variants.stretches["gaussian"])
    # The paper's D is 3595.5 kpc in its own noise, of 7.94e-24.
    scales = variants.distance_scale_kpc.to_numpy()
    assert scales == pytest.approx(3595.5 * 7.94e-24 / ASD, rel=0.03)

    stars = run.table("remnant")
    twin = read_table(tmp_path / "results/variants/gaussian/tables/remnant.csv")
    assert "stretches" in stars and "stretches" not in twin
    for table in (stars, twin):
        found = table[table.method == "binarygfh"].found.tolist()
        assert len(found) == 4 and found[0] == 0 and found[-1] >= 3
    assert (tmp_path / "results/figures/remnant_reach.png").stat().st_size > 20_000

    refusal = run.dry_run("remnant", check=False, remnant={"duration_s": 800})
    assert "remnant5 needs 804 s" in refusal and "lower remnant.duration_s" in refusal
