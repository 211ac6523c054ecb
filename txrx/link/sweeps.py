"""A link with some of its settings changed, in every combination."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, replace
from itertools import product
from typing import Any

import numpy as np

from channel.model import changed
from design import checks

NOISE_LEVELS = ("noise", "snr_db", "ebn0_db")
Settings = dict[str, Any]


def variations(link: Any, swept: Mapping[str, Any]) -> Iterator[tuple[Settings, Settings]]:
    """For each combination, its labels and the link's arguments that change."""
    homes = {"": link, "channel": link.channel, "coding": link.coding}
    home_of = {
        each.name: home
        for home, owner in homes.items()
        for each in (fields(owner) if owner else ())
        if each.init and not each.name.startswith("_")
    }
    for name in swept:
        if name not in home_of:
            raise ValueError(
                f"sweep takes the arguments of the link, its channel and its coding, got {name!r}"
            )
    # The noise level changes fastest, so that each curve's rows stand together.
    names = sorted(swept, key=lambda name: name in NOISE_LEVELS)
    for chosen in product(*(_labelled(name, swept[name]) for name in names)):
        changes: Settings = dict.fromkeys(NOISE_LEVELS) if swept.keys() & NOISE_LEVELS else {}
        inner: dict[str, Settings] = {}
        for name, (_, value) in zip(names, chosen, strict=True):
            (inner.setdefault(home_of[name], {}) if home_of[name] else changes)[name] = value
        for home, own in inner.items():
            if home in changes:
                raise ValueError(f"sweep either {home} or its {', '.join(own)}, but not both")
            remake = changed if home == "channel" else replace
            changes[home] = remake(homes[home], **own)
        yield {name: label for name, (label, _) in zip(names, chosen, strict=True)}, changes


def _labelled(name: str, values: object) -> list[tuple[Any, Any]]:
    """Numbers and names label themselves, and other values go by their key or their place."""
    is_list = isinstance(values, Iterable) and not isinstance(values, str)
    listed = list(values) if is_list else []  # type: ignore[call-overload]
    if not listed:
        raise ValueError(f"{name} must be a list or dict of values, got {checks.shown(values)}")
    if isinstance(values, Mapping) and name not in NOISE_LEVELS:
        return [(str(label), value) for label, value in values.items()]
    plain = [each.item() if isinstance(each, np.generic) else each for each in listed]
    if all(isinstance(each, str | int | float | None) for each in plain):
        return [(each, each) for each in plain]
    return list(enumerate(listed))
