"""A link's `modulation` argument as an alphabet for each stream, and the baseband it needs."""

from numbers import Number
from typing import Any

import numpy as np

from design import checks
from design.checks import Array
from txrx.files.source import is_data_file
from txrx.model.layout import AUTO, GAUSSIAN
from txrx.modulation import constellations
from txrx.modulation.alphabet import Alphabet
from txrx.modulation.modem import Modem, alphabet_of

Modulations = tuple[Alphabet | str, ...]


def by_stream(given: Any, users: Array, user_count: int) -> Modulations:
    counts = np.bincount(users, minlength=user_count).tolist()
    if _is_single(given):
        entries = [given] * len(users)
    elif len(given) == user_count:
        lists = [
            [own] * n if _is_single(own) else own for own, n in zip(given, counts, strict=True)
        ]
        if [len(own) for own in lists] != counts:
            raise ValueError(
                f"modulation must list {counts} streams by user, got {checks.shown(given)}"
            )
        entries = [entry for own in lists for entry in own]
    elif len(given) == len(users):
        entries = list(given)
    else:
        raise ValueError(
            f"modulation must have an entry for each of the {user_count} users or "
            f"{len(users)} streams, got {len(given)}"
        )
    distinct = {id(entry): entry for entry in entries}
    found = {key: _resolved(entry) for key, entry in distinct.items()}
    return tuple(found[id(entry)] for entry in entries)


def mentioned(given: Any) -> Modulations:
    """All that the argument names, for whichever stream."""
    if _is_single(given):
        return (_resolved(given),)
    return tuple(each for entry in given for each in mentioned(entry))


def baseband_for(
    given: str | None, modulations: Modulations, fades: bool, **is_complex: bool
) -> str:
    """By default complex under fading, for alphabets still to be chosen, or if it must be."""
    reasons = [
        f"modulation {each.name!r} (or use 'bpsk' or a PAM such as '4pam')"
        for each in dict.fromkeys(modulations)
        if isinstance(each, Alphabet) and each.is_complex
    ]
    reasons += [f"complex {name}" for name, is_so in is_complex.items() if is_so]
    if given is None:
        return "complex" if reasons or fades or AUTO in modulations else "real"
    if checks.axes(given) == 1 and reasons:
        raise ValueError(f"baseband must be 'complex' for {reasons[0]}, got 'real'")
    return given


def _is_single(entry: Any) -> bool:
    """Whether it is one constellation, rather than a list of them."""
    if isinstance(entry, np.ndarray):
        return entry.dtype.kind not in "UO"
    return not isinstance(entry, list | tuple) or all(isinstance(each, Number) for each in entry)


def _resolved(entry: Any) -> Alphabet | str:
    if isinstance(entry, str) and not is_data_file(entry):
        name = constellations.canonical(entry, (GAUSSIAN, AUTO))
        if name in (GAUSSIAN, AUTO):
            return name
    return alphabet_of(Modem(entry))
