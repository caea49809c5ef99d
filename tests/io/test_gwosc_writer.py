import h5py
import numpy as np
import pytest
from strain_files import RATE, START, noise

from binarygfh.io.strain.gwosc_writer import write_gwosc


def write(path, blocks, n_samples):
    write_gwosc(path, blocks, start=START, sample_rate=RATE, n_samples=n_samples, detector="L1")


def test_layout(tmp_path):
    samples = noise(2.5).astype(np.float32)
    write(tmp_path / "a.hdf5", iter(np.array_split(samples, 3)), len(samples))
    with h5py.File(tmp_path / "a.hdf5") as file:
        assert dict(file.attrs) == {"format_version": 1, "binarygfh_product": "strain"}
        strain = file["strain/Strain"]
        assert (strain.dtype, strain.compression) == (np.float32, None)
        assert (strain.attrs["Xstart"], strain.attrs["Xspacing"]) == (START, 1 / RATE)
        np.testing.assert_array_equal(strain, samples)
        assert file["meta/Detector"][()] == b"L1"
        assert file["quality/simple/DQmask"][()].tolist() == [127] * 3


@pytest.mark.parametrize("n_samples", [RATE - 1, RATE + 1])
def test_wrong_length_leaves_no_file(tmp_path, n_samples):
    with pytest.raises(ValueError, match="n_samples"):
        write(tmp_path / "a.hdf5", [noise(1)], n_samples)
    assert list(tmp_path.iterdir()) == []
