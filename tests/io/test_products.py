import h5py
import numpy as np
import pytest

from binarygfh import InputError, read_product
from binarygfh.io.atomic import write_texts
from binarygfh.io.products import write_product


def test_a_product_describes_itself_and_a_newer_format_is_refused(tmp_path):
    path = tmp_path / "a.h5"
    write_product(path, "table", {"distance_kpc": [1.5], "name": ["é"]}, {"seed": 1})
    product = read_product(path, "table")
    assert (product.arrays["name"][0], product.metadata) == ("é", {"seed": 1})
    with h5py.File(path, "r+") as file:
        assert (file.attrs["format_version"], file["distance_kpc"].attrs["unit"]) == (1, "kpc")
        file.attrs["format_version"] = 2
    with pytest.raises(InputError, match="needs a newer binarygfh"):
        read_product(path)


def test_a_truncated_product_is_refused(tmp_path):
    write_product(path := tmp_path / "a.h5", "table", {"x": np.arange(1e4)}, {})
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="not a whole HDF5 file"):
        read_product(path)


def test_a_failed_set_of_files_replaces_none(tmp_path):
    write_texts(tmp_path, {"a": "old"})
    with pytest.raises(TypeError):
        write_texts(tmp_path, {"a": "new", "b": None})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old"}
