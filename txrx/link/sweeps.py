"""A link with some of its settings changed, in every combination."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, replace
from itertools import product
from typing import Any

import numpy as np

from channel.model import changed
from design import checks

# The arguments of a link that set its noise. Only one of them may be given.
NOISE_LEVELS = ("noise", "snr_db", "ebn0_db")

Settings = dict[str, Any]  # by the name of an argument


def variations(link: Any, swept: Mapping[str, Any]) -> Iterator[tuple[Settings, Settings]]:
    """Every combination of the swept values.

    Args:
        link: The `Link`. It is typed as Any, because its module imports this one.
        swept: A list or dict of values for some arguments of the link, its channel or its coding.

    Yields:
        The label of each swept argument, and the link's own arguments that change.
    """
    owners = _argument_owners(link)
    for name in swept:
        if name not in owners:
            raise ValueError(
                f"sweep takes the arguments of the link, its channel and its coding, got {name!r}"
            )
    # The noise level changes fastest, so that each curve's rows stand together.
    names = sorted(swept, key=lambda name: name in NOISE_LEVELS)
    choices = [_labelled(name, swept[name]) for name in names]
    for combination in product(*choices):
        labels = {}
        values = {}
        for name, (label, value) in zip(names, combination, strict=True):
            labels[name] = label
            values[name] = value
        yield labels, _link_changes(link, values, owners)


def _argument_owners(link: Any) -> dict[str, str]:
    """For each argument that can be swept: "link", "channel" or "coding"."""
    parts = {"link": link, "channel": link.channel}
    if link.coding:
        parts["coding"] = link.coding
    owners = {}
    for owner, part in parts.items():
        for field in fields(part):
            if field.init and not field.name.startswith("_"):
                owners[field.name] = owner
    return owners


def _link_changes(link: Any, values: Settings, owners: dict[str, str]) -> Settings:
    """The link's arguments that set these values, with a new channel or coding where needed."""
    changes: Settings = {}
    if values.keys() & NOISE_LEVELS:
        # A swept level replaces the link's own, however that was given.
        changes = dict.fromkeys(NOISE_LEVELS)
    by_part: dict[str, Settings] = {}
    for name, value in values.items():
        if owners[name] == "link":
            changes[name] = value
        else:
            by_part.setdefault(owners[name], {})[name] = value

    for part, arguments in by_part.items():
        if part in changes:
            raise ValueError(f"sweep either {part} or its {', '.join(arguments)}, but not both")
        if part == "channel":
            changes[part] = changed(link.channel, **arguments)
        else:
            changes[part] = replace(link.coding, **arguments)
    return changes


def _labelled(name: str, values: object) -> list[tuple[Any, Any]]:
    """Pairs of a label and a value.

    Numbers, names and generators label themselves, and other values go by their key or their place.
    """
    listed = []
    if isinstance(values, Iterable) and not isinstance(values, str):
        listed = list(values)
    if not listed:
        raise ValueError(f"{name} must be a list or dict of values, got {checks.shown(values)}")
    if isinstance(values, Mapping) and name not in NOISE_LEVELS:
        return [(str(label), value) for label, value in values.items()]
    if name == "generators" and all(isinstance(value, list | tuple) for value in listed):
        return [(f"({', '.join(map(str, value))})", value) for value in listed]
    plain_values = [value.item() if isinstance(value, np.generic) else value for value in listed]
    if all(isinstance(value, str | int | float | None) for value in plain_values):
        return [(value, value) for value in plain_values]
    return list(enumerate(listed))
