"""The numeric variables of a .mat file: MATLAB's up to version 7.3, or Octave's text."""

import io
import re
from typing import Any

import numpy as np

HDF5 = b"\x89HDF"


def read_workspace(raw: bytes) -> dict[str, Any]:
    if HDF5 in (raw[:4], raw[512:516]):
        return _version_7_3(raw)
    if re.match(rb"\s*[#%] (Created by Octave|name:)", raw):
        return _octave_text(raw.decode("latin-1"))
    from scipy.io import loadmat

    return {name: each for name, each in loadmat(io.BytesIO(raw)).items() if name[:2] != "__"}


def _version_7_3(raw: bytes) -> dict[str, Any]:
    try:
        import h5py
    except ImportError:
        raise ValueError(
            "it is a version 7.3 file, which needs: pip install h5py. Or save it with -v7"
        ) from None
    from scipy.sparse import csc_array

    def values(dataset: Any) -> Any:
        array = dataset[()]
        return array["real"] + 1j * array["imag"] if array.dtype.names else array

    found = {}
    with h5py.File(io.BytesIO(raw)) as file:
        for name in file:
            # A link could lead to another file.
            if not isinstance(file.get(name, getlink=True), h5py.HardLink):
                continue
            item, marks = file[name], file[name].attrs
            if "MATLAB_sparse" in marks and "data" in item:
                shape = (int(marks["MATLAB_sparse"]), len(item["jc"]) - 1)
                found[name] = csc_array((values(item["data"]), item["ir"], item["jc"]), shape)
            elif isinstance(item, h5py.Dataset) and "MATLAB_empty" not in marks:
                # MATLAB stores columns first.
                is_text = marks.get("MATLAB_class") in (b"char", b"string")
                found[name] = "" if is_text else values(item).T
    return found


def _octave_text(text: str) -> dict[str, Any]:
    found = {}
    parts = re.split(r"(?m)^[#%] name: *(\S+)\s*$", text)
    for name, body in zip(parts[1::2], parts[2::2], strict=True):
        marks = dict(re.findall(r"(?m)^[#%] (\w+): *(.*?)\s*$", body))
        kind = marks.get("type", "")
        if re.search("struct|cell", kind):
            raise ValueError(f"it is Octave text with the {kind} {name!r}; save it with -v7")
        if re.search("scalar|matrix|bool|range", kind):
            found[name] = _octave_array(kind, marks, re.sub(r"(?m)^[#%].*", "", body).split())
    return found


def _octave_array(kind: str, marks: dict[str, str], words: list[str]) -> Any:
    values = np.array([complex(*map(float, word.strip("()").split(","))) for word in words])
    values = values if "complex" in kind else values.real
    if "range" in kind:
        first, last, step = values[:3]
        return np.arange(first, last + step / 2, step)[None]
    if "ndims" in marks:
        axes = int(marks["ndims"])
        return values[axes:].reshape(values[:axes].real.astype(int), order="F")
    shape = int(marks.get("rows", 1)), int(marks.get("columns", 1))
    if re.search("sparse|diagonal|permutation", kind):
        raise ValueError(f"it is Octave text with a {kind}; save it with -v7")
    return values.reshape(shape)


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
