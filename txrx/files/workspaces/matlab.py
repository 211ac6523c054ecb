"""The variables of a .mat file, up to MATLAB's version 7.3, and results as such a file."""

import io
import re
from typing import Any

import numpy as np

from txrx.files.workspaces.variables import Unreadable, Variables, unreadable

HDF5 = b"\x89HDF"
HEADER_BYTES = 128  # in every binary version, these include a zero
NUMERIC_CLASSES = r"double|single|logical|u?int\d+"
OCTAVE_ONLY = {b"Octave-1-": "-binary", b"\x1f\x8b": "-zip"}


def is_text(raw: bytes) -> bool:
    """As MATLAB's save -ascii writes, and Octave's save, whatever the file is called."""
    return 0 not in raw[:HEADER_BYTES] and not raw.startswith(tuple(OCTAVE_ONLY))


def matlab_variables(raw: bytes) -> Variables:
    if HDF5 in (raw[:4], raw[512:516]):
        return _version_7_3(raw)
    for start, option in OCTAVE_ONLY.items():
        if raw.startswith(start):
            raise _saved_by_octave(option)
    return _version_7(raw)


def _saved_by_octave(option: str) -> ValueError:
    return ValueError(f"it is in Octave's own {option} format; save it with -v7")


def _version_7(raw: bytes) -> Variables:
    from scipy.io import loadmat
    from scipy.io.matlab import MatlabOpaque

    found: Variables = {}
    for name, value in loadmat(io.BytesIO(raw)).items():
        if name.startswith("__"):
            continue
        if isinstance(value, MatlabOpaque):
            found |= _object(name, value)
        elif value.dtype.names:
            found[name] = unreadable("struct")
        elif value.dtype == object:
            found[name] = unreadable("cell")
        else:
            found[name] = value
    return found


def _object(name: str, opaque: Any) -> Variables:
    """SciPy files an object under "None", with its name and class in fields s0 and s2."""
    if "s0" not in opaque.dtype.names:
        return {name: Unreadable("an object", "convert it, as table2array does a table")}
    name, matlab_class = (opaque[field][0].decode("latin-1") for field in ("s0", "s2"))
    return {name: unreadable(matlab_class)}


def _version_7_3(raw: bytes) -> Variables:
    try:
        import h5py
    except ImportError:
        raise ValueError(
            "it is a version 7.3 file, which needs: pip install h5py. Or save it with -v7"
        ) from None
    found = {}
    with h5py.File(io.BytesIO(raw)) as file:
        for name in file:
            if name.startswith("#"):  # MATLAB's store for the members of cells and objects
                continue
            if not isinstance(file.get(name, getlink=True), h5py.HardLink):
                found[name] = Unreadable("a link")  # which could lead to another file
            elif "OCTAVE_NEW_FORMAT" in file[name].attrs:
                raise _saved_by_octave("-hdf5")
            else:
                found[name] = _stored(file[name], isinstance(file[name], h5py.Dataset))
    return found


def _stored(item: Any, is_dataset: bool) -> Any:
    from scipy.sparse import csc_array

    marks = item.attrs
    matlab_class = marks.get("MATLAB_class", "double" if is_dataset else "struct")
    if isinstance(matlab_class, bytes):
        matlab_class = matlab_class.decode("latin-1")
    # An object is stored as a handle of six integers, which look like any others.
    if not re.fullmatch(NUMERIC_CLASSES, matlab_class):
        return unreadable(matlab_class)
    if "MATLAB_sparse" in marks and "data" in item:
        shape = (int(marks["MATLAB_sparse"]), len(item["jc"]) - 1)
        return csc_array((_values(item["data"]), item["ir"], item["jc"]), shape)
    if not is_dataset or "MATLAB_empty" in marks:
        return Unreadable("empty")
    return _values(item).T  # MATLAB stores columns first


def _values(dataset: Any) -> Any:
    array = np.asarray(dataset[()])
    return array["real"] + 1j * array["imag"] if array.dtype.names else array


def tables_as_mat(tables: dict[str, list[dict[str, Any]]]) -> bytes:
    """A struct of columns for each table: numbers with NaN for None, or else cells of text."""
    from scipy.io import savemat

    def column(values: list[Any]) -> Any:
        if all(isinstance(each, int | float | None) for each in values):
            return np.array(values, float)
        return np.array(["" if each is None else str(each) for each in values], object)

    structs, file = {}, io.BytesIO()
    for name, lines in tables.items():
        keys = dict.fromkeys(key for line in lines for key in line)
        structs[name] = {
            key.replace(".", "_"): column([line.get(key) for line in lines]) for key in keys
        }
    savemat(file, structs, long_field_names=True, do_compression=True, oned_as="column")
    return file.getvalue()
