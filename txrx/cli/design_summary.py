"""What `txrx design` builds and prints."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

import design
from txrx.errors import printable
from txrx.files.arrays import is_data_file
from txrx.files.kinds.design_writing import check_save_path, save_design
from txrx.files.kinds.profiles import Profile, note_replaced, read_profile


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
    has_suffix = Path(powers).suffix[1:].isalpha() and "," not in powers
    is_file = os.path.isfile(powers) or is_data_file(powers) or has_suffix
    profile = read_profile(Path(powers)) if is_file else Profile(_numbers(powers, "powers"))
    limits = (
        profile.max_codes or [np.inf] if max_codes is None else _numbers(max_codes, "max_codes")
    )
    lags = profile.delays if delays is None else _numbers(delays, "delays")
    note_replaced(profile, max_codes, delays)
    if save:
        check_save_path(save)
    built = design.optimal(
        profile.powers, gain, limits[0] if len(limits) == 1 else limits, split=split, delays=lags
    )
    summary = _describe(built, profile.names, noise, baseband)
    if save:
        save_design(built, save)
    return json.dumps(summary, allow_nan=False, indent=1) if as_json else _as_text(summary)


def _numbers(text: str, field: str) -> list[float]:
    try:
        return [float(part) for part in text.strip("[] ").split(",")]
    except ValueError:
        also = ", or a file that exists" if field == "powers" else ""
        raise ValueError(
            f"{field} must be numbers with commas between them{also}, got {text!r}"
        ) from None


def _describe(
    built: design.Design, names: list[str] | None, noise: float, baseband: str
) -> dict[str, Any]:
    allocation = built.allocation
    streams = np.split(built.powers, np.searchsorted(built.users, np.arange(1, built.user_count)))
    # A stream is orthogonal to all others when it fills a dimension of its own.
    shares = built.powers / allocation.powers[built.users] * allocation.dimensions[built.users]
    orthogonal = np.minimum(built.per_user(shares > 1 - 1e-9), allocation.orthogonal_codes)
    columns: dict[str, Sequence[Any]] = {
        "user": range(built.user_count),
        "name": names or [None] * built.user_count,
        "power": allocation.powers.tolist(),
        "max_codes": [None if np.isinf(limit) else int(limit) for limit in allocation.max_codes],
        "size": allocation.sizes.tolist(),
        "dimensions": allocation.dimensions.tolist(),
        "codes": [len(own) for own in streams],
        "orthogonal_codes": orthogonal.astype(int).tolist(),
        "codes_for_capacity": allocation.limits_for_capacity.tolist(),
        "bandwidth": allocation.bandwidths.tolist(),
        "duty_cycle": allocation.duty_cycles.tolist(),
        "fdma_rate": allocation.user_rates(noise, baseband).tolist(),
        "stream_powers": [own.tolist() for own in streams],
    }
    return {
        "sum_rate": float(allocation.sum_rate(noise, baseband)),
        "capacity": float(allocation.capacity(noise, baseband)),
        "baseband": baseband,
        "gain": built.gain,
        "noise": noise,
        "users": [
            dict(zip(columns, user, strict=True)) for user in zip(*columns.values(), strict=True)
        ],
    }


def _as_text(summary: dict[str, Any]) -> str:
    header = [
        "user",
        "power",
        "size",
        "dimensions",
        "codes",
        "orthogonal",
        "FDMA rate",
        "stream powers",
    ]
    lines = [header] + [
        [
            printable(user["name"] or str(user["user"])),
            f"{user['power']:.6g}",
            user["size"],
            f"{user['dimensions']:.6g}",
            str(user["codes"]),
            str(user["orthogonal_codes"]),
            f"{user['fdma_rate']:.6f}",
            ", ".join(
                [
                    *(f"{power:.4g}" for power in user["stream_powers"][:4]),
                    *["..."] * (user["codes"] > 4),
                ]
            ),
        ]
        for user in summary["users"]
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    table = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
    unit = f"bit/chip ({summary['baseband']} baseband)"
    rates = [
        f"maximum sum rate  {summary['sum_rate']:.6f} {unit}",
        f"MAC capacity      {summary['capacity']:.6f} {unit}",
    ]
    return "\n".join([*table, "", *rates])
