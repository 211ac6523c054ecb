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

Modulations = tuple[Alphabet | str, ...]  # each is an alphabet, GAUSSIAN or AUTO


def by_stream(modulation: Any, users: Array, user_count: int) -> Modulations:
    """Each stream's modulation.

    Args:
        modulation: One for all streams, or a list with an entry for each user or for each stream.
            If a list could be either, it is taken by user.
        users: (M,) the owner of each stream.
        user_count: K.
    """
    if _is_single(modulation):
        entries = [modulation] * len(users)
    elif len(modulation) == user_count:
        stream_counts = np.bincount(users, minlength=user_count).tolist()
        entries = _from_user_entries(modulation, stream_counts)
    elif len(modulation) == len(users):
        entries = list(modulation)
    else:
        raise ValueError(
            f"modulation must have an entry for each of the {user_count} users or "
            f"{len(users)} streams, got {len(modulation)}"
        )
    # Streams with the same entry share one alphabet. Points cannot be hashed, so they go by id.
    distinct = {id(entry): entry for entry in entries}
    resolved = {key: _resolved(entry) for key, entry in distinct.items()}
    return tuple(resolved[id(entry)] for entry in entries)


def mentioned(modulation: Any) -> Modulations:
    """All that the argument names, for whichever stream."""
    if _is_single(modulation):
        return (_resolved(modulation),)
    modulations: Modulations = ()
    for entry in modulation:
        modulations += mentioned(entry)
    return modulations


def baseband_for(
    baseband: str | None, modulations: Modulations, fades: bool, **is_complex: bool
) -> str:
    """The link's baseband, "real" or "complex".

    Args:
        baseband: What the user asked for. If that is None, the baseband is complex under fading,
            for alphabets still to be chosen, or if it must be.
        modulations: Those of the streams.
        fades: Whether the channel fades.
        **is_complex: Whether each other part of the link is, by its name in a message.
    """
    complex_parts = []
    for modulation in dict.fromkeys(modulations):
        if isinstance(modulation, Alphabet) and modulation.is_complex:
            complex_parts.append(
                f"modulation {modulation.name!r} (or use 'bpsk' or a PAM such as '4pam')"
            )
    complex_parts += [f"complex {part}" for part in is_complex if is_complex[part]]

    if baseband is None:
        prefers_complex = fades or AUTO in modulations
        return "complex" if complex_parts or prefers_complex else "real"
    if checks.axes(baseband) == 1 and complex_parts:
        raise ValueError(f"baseband must be 'complex' for {complex_parts[0]}, got 'real'")
    return baseband


def _from_user_entries(user_entries: Any, stream_counts: list[int]) -> list[Any]:
    """An entry for each stream. A user's entry is for all its streams, or lists them."""
    entries = []
    for user_entry, stream_count in zip(user_entries, stream_counts, strict=True):
        if _is_single(user_entry):
            entries += [user_entry] * stream_count
        elif len(user_entry) == stream_count:
            entries += list(user_entry)
        else:
            raise ValueError(
                f"modulation must list {stream_counts} streams by user, "
                f"got {checks.shown(user_entries)}"
            )
    return entries


def _is_single(entry: Any) -> bool:
    """Whether it is one constellation, such as a list of points, rather than a list of them."""
    if isinstance(entry, np.ndarray):
        return entry.dtype.kind not in "UO"  # NumPy's codes for text and for objects
    if isinstance(entry, list | tuple):
        return all(isinstance(item, Number) for item in entry)
    return True


def _resolved(entry: Any) -> Alphabet | str:
    if isinstance(entry, str) and not is_data_file(entry):
        name = constellations.canonical(entry, (GAUSSIAN, AUTO))
        if name in (GAUSSIAN, AUTO):
            return name
    return alphabet_of(Modem(entry))
