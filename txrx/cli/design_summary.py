"""What `txrx design` builds and prints."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

import design
from design.checks import Array
from txrx.errors import printable
from txrx.files.kinds.design_writing import check_save_path, save_design
from txrx.files.kinds.profiles import Profile, note_replaced, read_profile
from txrx.files.source import is_data_file

# A stream whose share of a dimension is this close to 1 fills it; the rest is rounding error.
SHARE_TOLERANCE = 1e-9
# The table lists this many of a user's stream powers, so that its line stays short.
MOST_POWERS_SHOWN = 4
HEADER = [
    "user",
    "power",
    "size",
    "dimensions",
    "codes",
    "orthogonal",
    "FDMA rate",
    "stream powers",
]


def summarise(
    powers: str,
    gain: int,
    max_codes: str | None,
    noise: float,
    split: str,
    delays: str | None,
    baseband: str,
    as_json: bool,
    save: Path | None,
) -> str:
    """Build the optimal design for the command's flags, and describe it.

    Args:
        powers: Each user's power per chip, with commas between them, or a profile file.
        gain: The chips in an interval, N.
        max_codes: The most streams, for all users or for each. None leaves it to the file.
        noise: The noise variance per chip.
        split: How a user's power is split among its streams: "fewest" or "equal".
        delays: Each user's delay in chips. None leaves it to the file.
        baseband: "real" or "complex".
        as_json: Whether to give a JSON document in place of a table.
        save: A file to write the design to, or None.

    Returns:
        The text to print.
    """
    profile = _profile(powers)
    if max_codes is None:
        limits = profile.max_codes or [np.inf]
    else:
        limits = _numbers(max_codes, "max_codes")
    user_delays = profile.delays
    if delays is not None:
        user_delays = _numbers(delays, "delays")
    note_replaced(profile, max_codes, delays)
    if save:
        check_save_path(save)
    # A single limit holds for every user.
    code_limits = limits[0] if len(limits) == 1 else limits
    optimum = design.optimal(profile.powers, gain, code_limits, split=split, delays=user_delays)
    summary = _describe(optimum, profile.names, noise, baseband)
    if save:
        save_design(optimum, save)
    if as_json:
        return json.dumps(summary, allow_nan=False, indent=1)
    return _as_text(summary)


def _profile(powers: str) -> Profile:
    """From a file if the text names one or looks like a file's name, and else from its numbers."""
    has_suffix = Path(powers).suffix[1:].isalpha() and "," not in powers
    if os.path.isfile(powers) or is_data_file(powers) or has_suffix:
        return read_profile(Path(powers))
    return Profile(_numbers(powers, "powers"))


def _numbers(text: str, field: str) -> list[float]:
    try:
        return [float(part) for part in text.strip("[] ").split(",")]
    except ValueError:
        rule = "numbers with commas between them"
        if field == "powers":
            rule += ", or a file that exists"
        raise ValueError(f"{field} must be {rule}, got {text!r}") from None


def _describe(
    optimum: design.Design, names: list[str] | None, noise: float, baseband: str
) -> dict[str, Any]:
    """The design's rates in bit/chip and each user's allocation, as plain JSON values."""
    allocation = optimum.allocation
    # The streams are in the order of their users, so they can be cut where each user's begin.
    first_streams = np.searchsorted(optimum.users, np.arange(1, optimum.user_count))
    powers_by_user = np.split(optimum.powers, first_streams)
    columns: dict[str, Sequence[Any]] = {
        "user": range(optimum.user_count),
        "name": names or [None] * optimum.user_count,
        "power": allocation.powers.tolist(),
        "max_codes": [_json_limit(limit) for limit in allocation.max_codes],
        "size": allocation.sizes.tolist(),
        "dimensions": allocation.dimensions.tolist(),
        "codes": [len(stream_powers) for stream_powers in powers_by_user],
        "orthogonal_codes": _orthogonal_streams(optimum).tolist(),
        "codes_for_capacity": allocation.limits_for_capacity.tolist(),
        "bandwidth": allocation.bandwidths.tolist(),
        "duty_cycle": allocation.duty_cycles.tolist(),
        "fdma_rate": allocation.user_rates(noise, baseband).tolist(),
        "stream_powers": [stream_powers.tolist() for stream_powers in powers_by_user],
    }
    users = []
    for values in zip(*columns.values(), strict=True):
        users.append(dict(zip(columns, values, strict=True)))
    return {
        "sum_rate": float(allocation.sum_rate(noise, baseband)),
        "capacity": float(allocation.capacity(noise, baseband)),
        "baseband": baseband,
        "gain": optimum.gain,
        "noise": noise,
        "users": users,
    }


def _json_limit(limit: float) -> int | None:
    """A user's code limit, or None for no limit, because JSON has no infinity."""
    if np.isinf(limit):
        return None
    return int(limit)


def _orthogonal_streams(optimum: design.Design) -> Array:
    """(K,): how many of each user's streams are orthogonal to all other streams.

    A stream takes the same share of its user's dimensions as of its power. It is orthogonal to all
    others when that fills a dimension of its own.
    """
    allocation = optimum.allocation
    power_shares = optimum.powers / allocation.powers[optimum.users]
    stream_dimensions = power_shares * allocation.dimensions[optimum.users]
    full_streams = optimum.per_user(stream_dimensions > 1 - SHARE_TOLERANCE)
    counts: Array = np.minimum(full_streams, allocation.orthogonal_codes)
    return counts.astype(int)


def _as_text(summary: dict[str, Any]) -> str:
    lines = [HEADER] + [_user_cells(user) for user in summary["users"]]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    table = []
    for line in lines:
        padded = [cell.ljust(width) for cell, width in zip(line, widths, strict=True)]
        table.append("  ".join(padded).rstrip())
    rate_unit = f"bit/chip ({summary['baseband']} baseband)"
    rates = [
        f"maximum sum rate  {summary['sum_rate']:.6f} {rate_unit}",
        f"MAC capacity      {summary['capacity']:.6f} {rate_unit}",
    ]
    return "\n".join([*table, "", *rates])


def _user_cells(user: dict[str, Any]) -> list[str]:
    """One user's line of the table, in the order of `HEADER`."""
    stream_powers = [f"{power:.4g}" for power in user["stream_powers"][:MOST_POWERS_SHOWN]]
    if user["codes"] > MOST_POWERS_SHOWN:
        stream_powers.append("...")
    return [
        printable(user["name"] or str(user["user"])),
        f"{user['power']:.6g}",
        user["size"],
        f"{user['dimensions']:.6g}",
        str(user["codes"]),
        str(user["orthogonal_codes"]),
        f"{user['fdma_rate']:.6f}",
        ", ".join(stream_powers),
    ]
