import numpy as np
import pytest

from tsardi.store.npz import pack_arrays, read_arrays

ARRAYS = {
    "table": np.arange(6.0).reshape(2, 3).T,
    "long": np.arange(5000),
    "names": np.array(["a", "", "Ω"]),
    "nothing": np.empty((0, 2), dtype=np.float16),
    "number": np.array(0.5),
    "records": np.array([(1.5, 2)], dtype=[("time", "<f8"), ("count", "<i4")]),
}


def test_we_and_numpy_read_each_others_files(tmp_path):
    np.savez(tmp_path / "theirs.npz", **ARRAYS)
    (tmp_path / "ours.npz").write_bytes(pack_arrays(ARRAYS))
    with np.load(tmp_path / "ours.npz") as ours:
        for arrays in (dict(ours), read_arrays(tmp_path / "theirs.npz")):
            assert arrays.keys() == ARRAYS.keys()
            for name, values in arrays.items():
                np.testing.assert_array_equal(values, ARRAYS[name], strict=True)
                assert values.flags.writeable


def test_pickled_objects_are_not_loaded(tmp_path):
    np.savez(tmp_path / "objects.npz", objects=np.array([{}], dtype=object))
    with pytest.raises(ValueError, match="OBJECT"):
        read_arrays(tmp_path / "objects.npz")
