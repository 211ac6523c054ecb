"""Named constellations. PAM, PSK and square QAM, with their Gray labels, are CommPy's."""

import re
from functools import cache
from types import ModuleType

import numpy as np

from txrx.files.plot_backend import survive_a_missing_backend
from txrx.modulation.alphabet import Alphabet, place_values
from txrx.modulation.layouts import apsk, cross_qam

# The numbers of points that each family can have.
SIZES = {
    "pam": (2, 4, 8, 16, 32, 64),
    "psk": (8, 16, 32, 64),
    "qam": (8, 16, 32, 64, 128, 256, 1024, 4096),
    "apsk": (16, 32),
}
NAMES = ("bpsk", "qpsk", *(f"{size}{family}" for family in SIZES for size in SIZES[family]))
ALIASES = {"2psk": "bpsk", "4psk": "qpsk", "4qam": "qpsk"}
CROSS_QAM = ("8qam", "32qam", "128qam")  # an odd number of bits makes no square
NUMBERED_NAMES = {"bpsk": "2psk", "qpsk": "4qam"}  # the modulators that CommPy is asked for


def canonical(name: str, also: tuple[str, ...] = ()) -> str:
    """The name as listed in NAMES or `also`: "16-QAM" is "16qam". Any other is a ValueError."""
    plain = re.sub(r"[-_ ]", "", str(name).lower())
    plain = ALIASES.get(plain, plain)
    allowed = (*also, *NAMES)
    if plain not in allowed:
        names = ", ".join(allowed)
        raise ValueError(f"modulation must be one of {names}, points or their file, got {name!r}")
    return plain


def import_commpy() -> ModuleType:
    """CommPy, which takes a second to import and shares its import name with another project."""
    survive_a_missing_backend()
    import commpy

    if not hasattr(commpy, "MQAMModulator"):
        raise ImportError(
            f"txrx needs the package 'commpy' 1.2 or later, but {commpy.__file__} is something "
            "else, probably 'scikit-commpy', which has the same import name. Run: "
            "pip uninstall scikit-commpy && pip install --force-reinstall --no-deps 'commpy>=1.2'"
        )
    module: ModuleType = commpy
    return module


def named(name: str) -> Alphabet:
    """The alphabet with equally likely points that has this name, in any spelling."""
    name = canonical(name)
    size, family = _size_and_family(name)
    if family == "apsk":
        return Alphabet.of(name, apsk(size))
    if name in CROSS_QAM:
        return Alphabet.of(name, cross_qam(size))
    return _from_commpy(name)


def _size_and_family(name: str) -> tuple[int, str]:
    """(16, "qam") for the canonical name "16qam"."""
    numbered = NUMBERED_NAMES.get(name, name)
    family = numbered.lstrip("0123456789")
    return int(numbered.removesuffix(family)), family


@cache
def _from_commpy(name: str) -> Alphabet:
    size, family = _size_and_family(name)
    modulator_class = getattr(import_commpy(), f"M{family.upper()}Modulator")
    modulator = modulator_class(size)
    labels = modulator.bit_labels @ place_values(modulator.bits_per_symbol)
    points = np.asarray(modulator.constellation)[np.argsort(labels)]
    if family == "qam":
        # The first half of a label sets the real part, so every side-th point has the next level.
        side = round(size**0.5)
        return Alphabet.of(name, points.real[::side], parts=2)
    if family == "psk" and size > 2:
        return Alphabet.of(name, points)
    return Alphabet.of(name, points.real)
