"""The keys of a scenario, and their types. Rules on values belong to the objects they build."""

import difflib
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from design import checks

MAX_DEPTH = 32  # far more than any key takes, and far less than Python's stack allows
CONTAINERS = (Mapping, list, tuple)


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _unlimited(value: Any) -> Any:
    return float("inf") if value == "inf" else value


Whole = Annotated[int, BeforeValidator(_whole)]
Limit = Annotated[float, BeforeValidator(_unlimited)]
Tap = float | str


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)


class System(Section):
    access: Literal["cdma", "fdma", "tdma"] = "cdma"
    baseband: Literal["real", "complex"] | None = None
    gain: Whole | None = None
    powers: list[float] | str | None = None
    powers_db: list[float] | None = None
    max_codes: Limit | list[Limit] | None = None
    noise: float | None = None
    snr_db: float | None = None
    ebn0_db: float | None = None


class DesignSection(Section):
    sequences: str = "optimal"
    split: str | list[list[float]] = "fewest"
    basis: str = "auto"
    delays: list[float] | Literal["channel", "none"] = "channel"
    adapt: bool | str = False
    chips: str | None = None
    sharing: str | None = None
    rates: list[float] | None = None
    subcarriers: Whole | None = None
    slots: Whole | None = None


class TransmitterSection(Section):
    modulation: str | list[str | list[str]] | None = None
    code: str = "none"
    code_rate: float | str | None = None
    block_length: Whole | None = None
    block_symbols: Whole | None = None
    target_bler: float | None = None
    shaping: bool = False
    decoder: str | None = None
    iterations: Whole | None = None
    crc: bool = True
    adapt_rates: bool | None = None


class ChannelSection(Section):
    model: str | None = None
    coherence: Whole | None = None
    k_factor: float | None = None
    antennas: Whole | None = None
    antenna_correlation: float | None = None
    profile: str | None = None
    chip_rate: float | None = None
    delay_spread: float | None = None
    roll_off: float | None = None
    pulse_span: Whole | None = None
    delays: list[float] | None = None
    taps: list[Tap] | list[list[Tap]] | str | None = None
    m_factor: float | None = None
    feedback_correlation: float | None = None
    gains_db: list[float] | None = None
    frame: Whole | None = None


class Run(Section):
    receivers: list[str | dict[str, Any]] | str | None = None
    symbols: Whole = 100_000
    errors: Whole | None = None
    precision: float | None = None
    stop_below: float | None = None
    llr: Literal["exact", "max-log"] = "exact"
    arithmetic: Literal["auto", "single", "double"] = "auto"
    outage_rate: float | None = None
    measure_channel: bool | Literal["all"] = True


class Settings(Section):
    """One point of a scenario: what is left when the sweep and the cases are applied."""

    seed: Whole = 1
    system: System = System()
    design: DesignSection = DesignSection()
    transmitter: TransmitterSection = TransmitterSection()
    channel: ChannelSection = ChannelSection()
    run: Run = Run()


SECTIONS = {
    name: type(field.default) for name, field in Settings.model_fields.items() if name != "seed"
}
KEYS = [
    "seed",
    *(f"{name}.{key}" for name, section in SECTIONS.items() for key in section.model_fields),
]
# Where a key is not named as the argument that it sets.
KEYS_OF_ARGUMENTS = {"rate": "code_rate"}


def check_key(key: str) -> None:
    if key in KEYS:
        return
    last = key.rpartition(".")[2].lower()
    close = [each for each in KEYS if each.rpartition(".")[2] == last]
    close = difflib.get_close_matches(
        key.lower(), close or [*KEYS, "sweep", "case"], 1, 0 if close else 0.6
    )
    raise ValueError(f"unknown key {key!r}." + (f" Did you mean {close[0]!r}?" if close else ""))


def check_depth(value: Any, what: str) -> None:
    """Refuse nesting that would exhaust Python's stack, or that never ends."""
    level = [value]
    for _ in range(MAX_DEPTH):
        inner = [each.values() if isinstance(each, Mapping) else each for each in level]
        nests = (item for each in inner for item in each if isinstance(item, CONTAINERS))
        level = list({id(each): each for each in nests}.values())
    if level:
        raise too_deep(what)


def too_deep(what: str) -> ValueError:
    return ValueError(f"{what}: lists and tables must be nested at most {MAX_DEPTH} deep")


def nested(flat: dict[str, Any]) -> dict[str, Any]:
    tables: dict[str, Any] = {}
    for key, value in flat.items():
        section, _, name = key.rpartition(".")
        (tables.setdefault(section, {}) if section else tables)[name] = value
    return tables


def parse(flat: dict[str, Any]) -> Settings:
    """From known dotted keys."""
    try:
        return Settings.model_validate(nested(flat))
    except ValidationError as error:
        # Of the ways to read a value that may have several types, the deepest got furthest.
        key = ".".join(map(str, error.errors()[0]["loc"][:2]))
        problems = [each for each in error.errors() if ".".join(map(str, each["loc"][:2])) == key]
        depth = max(len(each["loc"]) for each in problems)
        deepest = [each for each in problems if len(each["loc"]) == depth]
        rules = dict.fromkeys(each["msg"].removeprefix("Input should be ") for each in deepest)
        raise ValueError(
            f"{key} must be {' or '.join(rules)}, got {checks.shown(deepest[0]['input'])}"
        ) from None
