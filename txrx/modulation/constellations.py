"""Named constellations. PAM, PSK and square QAM, with their Gray labels, are CommPy's."""

import re
from functools import cache
from types import ModuleType

import numpy as np

from txrx.files.plot_backend import survive_a_missing_backend
from txrx.modulation.alphabet import Alphabet
from txrx.modulation.layouts import apsk, cross_qam

SIZES = {
    "pam": (2, 4, 8, 16, 32, 64),
    "psk": (8, 16, 32, 64),
    "qam": (8, 16, 32, 64, 128, 256, 1024, 4096),
    "apsk": (16, 32),
}
NAMES = ("bpsk", "qpsk", *(f"{size}{kind}" for kind, sizes in SIZES.items() for size in sizes))
ALIASES = {"2psk": "bpsk", "4psk": "qpsk", "4qam": "qpsk"}


def canonical(name: str, also: tuple[str, ...] = ()) -> str:
    """The name as listed in NAMES or `also`: "16-QAM" is "16qam"."""
    plain = re.sub(r"[-_ ]", "", str(name).lower())
    plain = ALIASES.get(plain, plain)
    if plain not in (*also, *NAMES):
        names = ", ".join((*also, *NAMES))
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
    name = canonical(name)
    if name.endswith("apsk"):
        return Alphabet.of(name, apsk(int(name[:-4])))
    if name in ("8qam", "32qam", "128qam"):
        return Alphabet.of(name, cross_qam(int(name[:-3])))
    return _from_commpy(name)


@cache
def _from_commpy(name: str) -> Alphabet:
    full = {"bpsk": "2psk", "qpsk": "4qam"}.get(name, name)
    size, kind = int(full[:-3]), full[-3:]
    modulator = getattr(import_commpy(), f"M{kind.upper()}Modulator")(size)
    labels = modulator.bit_labels @ (1 << np.arange(modulator.bits_per_symbol))[::-1]
    points = np.asarray(modulator.constellation)[np.argsort(labels)]
    if kind == "qam":
        return Alphabet.of(name, points.real[:: round(size**0.5)], parts=2)
    return Alphabet.of(name, points if kind == "psk" and size > 2 else points.real)
