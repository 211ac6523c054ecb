"""The variables of a .mat file, up to MATLAB's version 7.3, and results as such a file.

SciPy reads the versions up to 7. Version 7.3 is an HDF5 file, in which attributes such as
MATLAB_class say what each item is.
"""

import io
import re
from typing import Any

import numpy as np

from design.checks import Array
from txrx.files.workspaces.variables import Unreadable, Variables, unreadable

HDF5_SIGNATURE = b"\x89HDF"
# Where the signature may be, in bytes. MATLAB puts 512 bytes of its own first, and Octave none.
HDF5_OFFSETS = (0, 512)

# The length of a .mat file's header. In every binary version, these bytes include a zero.
HEADER_BYTES = 128

# The first bytes of the formats that only Octave reads, and the option of `save` that writes each.
OCTAVE_SIGNATURES = {b"Octave-1-": "-binary", b"\x1f\x8b": "-zip"}

# MATLAB's name for a class of plain numbers: "double", "logical", "uint8".
NUMERIC_CLASS = re.compile(r"double|single|logical|u?int\d+")


def is_text(raw: bytes) -> bool:
    """Whether a .mat file is text, as MATLAB's `save -ascii` and Octave's plain `save` write."""
    return 0 not in raw[:HEADER_BYTES] and not raw.startswith(tuple(OCTAVE_SIGNATURES))


def matlab_variables(raw: bytes) -> Variables:
    """The variables in the bytes of a binary .mat file."""
    if any(raw.startswith(HDF5_SIGNATURE, offset) for offset in HDF5_OFFSETS):
        return _version_7_3_variables(raw)
    for signature, option in OCTAVE_SIGNATURES.items():
        if raw.startswith(signature):
            raise _saved_by_octave(option)
    return _version_7_variables(raw)


def _saved_by_octave(option: str) -> ValueError:
    return ValueError(f"it is in Octave's own {option} format; save it with -v7")


def _version_7_variables(raw: bytes) -> Variables:
    from scipy.io import loadmat
    from scipy.io.matlab import MatlabOpaque

    variables: Variables = {}
    for name, value in loadmat(io.BytesIO(raw)).items():
        if name.startswith("__"):  # SciPy's own entries, such as __header__
            continue
        if isinstance(value, MatlabOpaque):
            variables |= _object_variable(name, value)
        elif value.dtype.names:
            variables[name] = unreadable("struct")
        elif value.dtype == object:
            variables[name] = unreadable("cell")
        else:
            variables[name] = value
    return variables


def _object_variable(key: str, opaque: Any) -> Variables:
    """The stand-in for a MATLAB object, such as a table, under the object's name.

    SciPy files an object under the key "None", with its name and class in the fields s0 and s2.
    """
    if "s0" not in opaque.dtype.names:
        return {key: Unreadable("an object", "convert it, as table2array does a table")}
    name = opaque["s0"][0].decode("latin-1")
    matlab_class = opaque["s2"][0].decode("latin-1")
    return {name: unreadable(matlab_class)}


def _version_7_3_variables(raw: bytes) -> Variables:
    try:
        import h5py
    except ImportError:
        raise ValueError(
            "it is a version 7.3 file, which needs: pip install h5py. Or save it with -v7"
        ) from None
    variables = {}
    with h5py.File(io.BytesIO(raw)) as file:
        for name in file:
            if name.startswith("#"):  # MATLAB's store for the members of cells and objects
                continue
            link = file.get(name, getlink=True)
            if not isinstance(link, h5py.HardLink):
                # It is not followed, because it could lead to another file.
                variables[name] = Unreadable("a link")
                continue
            item = file[name]
            if "OCTAVE_NEW_FORMAT" in item.attrs:
                raise _saved_by_octave("-hdf5")
            variables[name] = _hdf5_variable(item, is_dataset=isinstance(item, h5py.Dataset))
    return variables


def _hdf5_variable(item: Any, is_dataset: bool) -> Any:
    """The variable in an HDF5 item, which is a dataset (one array) or a group of other items."""
    from scipy.sparse import csc_array

    attributes = item.attrs
    default_class = "double" if is_dataset else "struct"
    matlab_class = attributes.get("MATLAB_class", default_class)
    if isinstance(matlab_class, bytes):
        matlab_class = matlab_class.decode("latin-1")
    # Only its class gives an object away: it is stored as a handle of six ordinary integers.
    if not NUMERIC_CLASS.fullmatch(matlab_class):
        return unreadable(matlab_class)
    if "MATLAB_sparse" in attributes and "data" in item:
        # Compressed sparse columns: "ir" has each entry's row, and "jc" where each column starts.
        row_count = int(attributes["MATLAB_sparse"])
        column_count = len(item["jc"]) - 1
        entries = _dataset_values(item["data"])
        return csc_array((entries, item["ir"], item["jc"]), (row_count, column_count))
    if not is_dataset or "MATLAB_empty" in attributes:
        return Unreadable("empty")
    return _dataset_values(item).T  # MATLAB stores columns first


def _dataset_values(dataset: Any) -> Any:
    """The dataset as an array. MATLAB stores a complex number as a record of two fields."""
    array = np.asarray(dataset[()])
    if array.dtype.names:
        return array["real"] + 1j * array["imag"]
    return array


def tables_as_mat(tables: dict[str, list[dict[str, Any]]]) -> bytes:
    """Tables of results as a .mat file.

    Args:
        tables: Each table's rows, under its name. A row maps column names to values, and may
            lack some columns.

    Returns:
        The file's bytes. Each table is a struct, with a column vector for each of its columns.
    """
    from scipy.io import savemat

    structs = {name: _as_struct(rows) for name, rows in tables.items()}
    file = io.BytesIO()
    savemat(file, structs, long_field_names=True, do_compression=True, oned_as="column")
    return file.getvalue()


def _as_struct(rows: list[dict[str, Any]]) -> dict[str, Array]:
    # Unlike a set, a dictionary keeps the names in the order in which they first appear.
    column_names = dict.fromkeys(name for row in rows for name in row)
    struct = {}
    for name in column_names:
        field = name.replace(".", "_")  # MATLAB allows no dot in a field's name
        struct[field] = _as_column([row.get(name) for row in rows])
    return struct


def _as_column(values: list[Any]) -> Array:
    """Numbers with NaN for None, if all are numbers, or else a cell array of text."""
    if all(isinstance(value, int | float | None) for value in values):
        return np.array(values, float)
    texts = ["" if value is None else str(value) for value in values]
    return np.array(texts, object)
