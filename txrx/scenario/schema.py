"""The keys of a scenario, and their types. Rules on values belong to the objects they build."""

import difflib
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from design import checks

# Levels of nesting: far more than any key takes, and far less than Python's stack allows.
MAX_DEPTH = 32
CONTAINERS = (Mapping, list, tuple)
# The same as in `simulate`.
DEFAULT_SEED = 1
# How alike, from 0 to 1, a known key must be to be suggested for an unknown one. It is difflib's
# own default.
LEAST_SIMILARITY = 0.6


def _whole(value: Any) -> Any:
    """A count may be written as 1e6, which TOML reads as a float."""
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return value


def _unlimited(value: Any) -> Any:
    """Stored scenarios have infinity as text, because JSON has none."""
    return float("inf") if value == "inf" else value


Whole = Annotated[int, BeforeValidator(_whole)]
Limit = Annotated[float, BeforeValidator(_unlimited)]
# A complex tap is written as text, because TOML has no complex numbers.
Tap = float | str


class Section(BaseModel):
    """A table of a scenario. It refuses unknown keys, and values of the wrong type."""

    model_config = ConfigDict(extra="forbid", strict=True)


class System(Section):
    """The table [system]: the users, the chips that they share, and the noise."""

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
    """The table [design]: the sequences, and how powers and rates are shared out."""

    sequences: str = "optimal"
    split: str | list[list[float]] = "fewest"
    basis: str = "auto"
    delays: list[float] | Literal["channel", "none"] = "channel"
    adapt: bool | str = False
    long_codes: bool = False
    chips: str | None = None
    sharing: str | None = None
    rates: list[float] | None = None
    subcarriers: Whole | None = None
    slots: Whole | None = None


class TransmitterSection(Section):
    """The table [transmitter]: the modulation, and the arguments of `Coding`."""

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
    generators: list[str | int] | None = None
    interleave: bool = False


class ChannelSection(Section):
    """The table [channel]: the arguments of `Channel`."""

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
    """The table [run]: the receivers, when to stop, and what to measure."""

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

    seed: Whole = DEFAULT_SEED
    system: System = System()
    design: DesignSection = DesignSection()
    transmitter: TransmitterSection = TransmitterSection()
    channel: ChannelSection = ChannelSection()
    run: Run = Run()


def _all_keys() -> list[str]:
    keys = []
    for name, field in Settings.model_fields.items():
        if isinstance(field.default, Section):
            keys += [f"{name}.{key}" for key in type(field.default).model_fields]
        else:
            keys.append(name)
    return keys


KEYS = _all_keys()
# Where a key is not named as the argument that it sets.
KEYS_OF_ARGUMENTS = {"rate": "code_rate"}


def check_key(key: str) -> None:
    """Refuse an unknown dotted key, and suggest the one that may have been meant."""
    if key in KEYS:
        return
    # A known name in the wrong section is a better guess than any likeness of spelling.
    name = key.rpartition(".")[2].lower()
    namesakes = [known for known in KEYS if known.rpartition(".")[2] == name]
    if namesakes:
        guesses = difflib.get_close_matches(key.lower(), namesakes, n=1, cutoff=0)
    else:
        candidates = [*KEYS, "sweep", "case"]
        guesses = difflib.get_close_matches(key.lower(), candidates, n=1, cutoff=LEAST_SIMILARITY)
    message = f"unknown key {key!r}."
    if guesses:
        message += f" Did you mean {guesses[0]!r}?"
    raise ValueError(message)


def check_depth(value: Any, what: str) -> None:
    """Refuse nesting that would exhaust Python's stack, or that never ends."""
    containers = [value]
    for _ in range(MAX_DEPTH):
        containers = _containers_inside(containers)
    if containers:
        raise too_deep(what)


def _containers_inside(containers: list[Any]) -> list[Any]:
    """Those one level down. Each is listed once, or shared ones would multiply at every level."""
    by_identity = {}
    for container in containers:
        items = container.values() if isinstance(container, Mapping) else container
        for item in items:
            if isinstance(item, CONTAINERS):
                by_identity[id(item)] = item
    return list(by_identity.values())


def too_deep(what: str) -> ValueError:
    """The error to raise for a file or argument `what` that is nested too deep."""
    return ValueError(f"{what}: lists and tables must be nested at most {MAX_DEPTH} deep")


def nested(flat: dict[str, Any]) -> dict[str, Any]:
    """Dotted keys as a table for each section: {"run.errors": 9} gives {"run": {"errors": 9}}."""
    tables: dict[str, Any] = {}
    for key, value in flat.items():
        section, _, name = key.rpartition(".")
        if section:
            tables.setdefault(section, {})[name] = value
        else:
            tables[name] = value
    return tables


def parse(flat: dict[str, Any]) -> Settings:
    """The settings, from known dotted keys. Raises ValueError for a value of the wrong type."""
    try:
        return Settings.model_validate(nested(flat))
    except ValidationError as error:
        raise ValueError(_first_refusal(error.errors())) from None


def _first_refusal(problems: list[Any]) -> str:
    """One sentence on the first bad key, from Pydantic's problems with each type that it may have.

    A problem's "loc" is its path: the section, the key, and then the types and places in lists.
    """

    def key_of(problem: Any) -> str:
        return ".".join(map(str, problem["loc"][:2]))

    key = key_of(problems[0])
    problems = [problem for problem in problems if key_of(problem) == key]
    # Of the ways to read a value that may have several types, the deepest got furthest.
    depth = max(len(problem["loc"]) for problem in problems)
    deepest = [problem for problem in problems if len(problem["loc"]) == depth]
    rules = [problem["msg"].removeprefix("Input should be ") for problem in deepest]
    distinct_rules = " or ".join(dict.fromkeys(rules))
    return f"{key} must be {distinct_rules}, got {checks.shown(deepest[0]['input'])}"
