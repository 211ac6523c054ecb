"""What the labels of a bare matrix say about its numbers.

A label that only counts the rows or columns is understood. One that names another quantity, or
the other axis, is refused. Any other may be somebody's name, and is left for a notice.
"""

import re
import string
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from design.checks import Array
from txrx.files.tables.cells import Cell, as_typed, first_few
from txrx.files.tables.numbers import counts_up, is_number


def word_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


USERS = word_set("user ue stream code sequence seq")
CHIPS = word_set("chip tap")  # their order is part of the data
AXIS_NOUNS = USERS | CHIPS | {"fade"}
UNNAMED = word_set("v var x col column row")  # as R, MATLAB and Excel count
# What programs and people call a sheet or variable that has nothing to say.
CONTAINERS = word_set("sheet tabelle feuil hoja foglio blad data table matrix array arr ans")
POWERS = word_set("power powers pow pwr energy loss pathloss attenuation rssi rsrp snr")
QUANTITIES = word_set(
    "phase phases angle angles ang arg theta phi time timestamp delay delays tau lag frequency "
    "freq distance probability prob label labels"
)
POSITIONS = word_set("t index idx id no nr number sample snapshot")
SCALES = word_set("db dbm dbw mw deg degree degrees rad radians")
DEGREES = word_set("degree degrees")  # of an angle, but also of a polynomial or a node
FILLERS = word_set(
    "in of per s ns us µs μs ms sec hz khz mhz ghz m w gain gains amplitude amplitudes magnitude "
    "mag abs h channel path rx relative rel taps chips users level"
)
LINKS = word_set("and of in per for from not with")
VOCABULARY = AXIS_NOUNS | POWERS | QUANTITIES | POSITIONS | SCALES | FILLERS
BEFORE_A_CAPITAL_WORD = r"(?<=[a-z])(?=[A-Z][a-z]{2})|(?<=[A-Za-z])(?=dB)"  # pathGains, SNRdB
QUANTITY_JOINED_TO_DB = r"(?<![a-z])(p|pow|power|pwr|snr|g|gain|h)(s?)(?=db[mw]?(?![a-z]))"  # snrdb
REAL_FOR = {"imag": "real", "imaginary": "real", "im": "re", "q": "i", "quadrature": "inphase"}


@dataclass(frozen=True)
class Axes:
    """What a kind of matrix holds, in a user's words and in the `layout` that messages give.

    `rows` and `columns` are nouns for one of them, and `entries` are words for the numbers.
    """

    layout: str
    rows: frozenset[str]
    columns: frozenset[str]
    entries: frozenset[str]
    is_complex_plane: bool = False

    @property
    def nouns(self) -> frozenset[str]:
        return self.rows | self.columns | self.entries

    @property
    def turned(self) -> "Axes":
        """So that the labels of rows can be judged as those of columns."""
        return replace(self, rows=self.columns, columns=self.rows, is_complex_plane=False)


def words(label: Cell) -> list[str]:
    """Without numbers: "User 1 (dB)" is user and db."""
    text = re.sub(BEFORE_A_CAPITAL_WORD, " ", as_typed(label)).lower()
    text = re.sub(QUANTITY_JOINED_TO_DB, r"\1\2 ", text)
    text = re.sub(r"in[\W_]?phase", "inphase", text).replace("°", " deg")
    return re.findall(r"[^\W\d_]+", text)


def is_sentence(labels: Sequence[Cell]) -> bool:
    """Whether words between spaces belong together, as "power per user" and "SNR 10 dB" do."""
    return any(is_number(label) or str(label).lower().strip("(") in LINKS for label in labels)


def says_only(name: str, nouns: frozenset[str]) -> bool:
    """Whether the name of a sheet or variable adds nothing to `nouns`, singular or plural."""
    known = nouns | CONTAINERS | UNNAMED
    return all(word in known or word.removesuffix("s") in known for word in words(name))


def is_prose(labels: list[Cell]) -> bool:
    """Whether words between spaces are a title, as "Time domain taps" is, and "t_us a b" is not."""
    texts = [as_typed(label).lower() for label in labels]
    plain = [text for text in texts if text.isalpha() and len(text) > 2]
    are_terms = set(plain) <= {*VOCABULARY, *REAL_FOR, *REAL_FOR.values()}
    return is_sentence(labels) or (len(plain) > 1 and not are_terms)


def are_understood(labels: list[Cell], axes: Axes) -> bool:
    """Whether the labels of the columns say no more than the layout does."""
    if counts_up(labels) or (axes.is_complex_plane and _is_real_then_imaginary(labels)):
        return True
    if len(labels) > 1 and not _are_numbered(labels):
        return False
    numbers: list[Cell] = [found for label in labels for found in _numbers(label)]
    if numbers and not (len(numbers) == len(labels) and counts_up(numbers)):
        return False
    said = set(words(labels[0]))
    return bool(said) and said <= axes.columns | axes.entries | UNNAMED


def names_other_axis(label: Cell, axes: Axes) -> bool:
    known = _known_words(label) - axes.entries
    return bool(known & AXIS_NOUNS) and not known & axes.columns


def check_labels(labels: list[Cell], values: Array, axes: Axes) -> None:
    """Refuse labels by which the columns of `values` are not what `axes` takes them for."""
    if are_understood(labels, axes) or _are_lettered(labels):
        return
    if _has_imaginary_parts(labels):
        raise ValueError(
            f"the labels {first_few(labels)} name real and imaginary parts; write each complex "
            f"number in one cell, as 0.3+0.1j, with {axes.layout}"
        )
    are_names = _are_numbered(labels)
    if are_names and set(words(labels[0])) & CHIPS & axes.columns:
        _check_order(labels)
    for label, column in zip(labels, values.T, strict=True):
        if _states_a_level(label):
            continue
        check_scale(label, axes)
        known = _known_words(label) - axes.entries
        is_telling = len(labels) > 1 or bool(_numbers(label))
        is_turned = is_telling and names_other_axis(label, axes)
        # "delay 0, delay 1" may well be the names of a code's shifts.
        names_quantity = known & QUANTITIES and not are_names
        names_position = known & POSITIONS and not are_names and len(labels) > 1 and _rises(column)
        if known & POWERS or is_turned or names_quantity or names_position:
            raise misfit(label, axes)


def _check_order(labels: list[Cell]) -> None:
    numbers = [int(_numbers(label)[-1]) for label in labels]
    if np.any(np.diff(numbers) != 1):
        raise ValueError(
            f"{first_few(labels)} must count up by one; put them in order, with zeros for those "
            "that are skipped"
        )


def check_scale(label: Cell, axes: Axes) -> None:
    """Refuse a label, title or variable's name by which the numbers are decibels or angles."""
    said = words(label)
    # "Linear, not dB" says what the numbers are not.
    if _states_a_level(label) or {"not", "from", "linear"} & set(said):
        return
    scales = SCALES - {"mw"} if "power" in axes.entries else SCALES
    is_unit = said and said[-1] in scales - DEGREES
    if is_unit or (_known_words(label) & scales and not _numbers(label)):
        raise misfit(label, axes)


def _states_a_level(label: Cell) -> bool:
    """As "SNR 10 dB" does, which is no unit of the numbers under it."""
    return bool(re.search(r"(?i)(?<![^\W_])\d+[ _]?(db|mw|deg|rad|°)\w*\W*$", as_typed(label)))


def misfit(label: Cell, axes: Axes) -> ValueError:
    return ValueError(
        f"{as_typed(label)!r} does not fit: the file must hold {axes.layout}. Write it that way, "
        "or change the label if it misleads"
    )


def _known_words(label: Cell) -> frozenset[str]:
    """None of them, if the label has other words too: "unit power" names no quantity."""
    said = frozenset(words(label))
    return said if said <= VOCABULARY else frozenset()


def _numbers(label: Cell) -> list[str]:
    return re.findall(r"[0-9]{1,9}", as_typed(label))


def _are_numbered(labels: list[Cell]) -> bool:
    """Whether the labels differ in their numbers alone, as user1, user2, … do."""
    return all(_numbers(label) and words(label) == words(labels[0]) for label in labels)


def _are_lettered(labels: list[Cell]) -> bool:
    """Whether they are a run of the alphabet, in which i, q and t are only letters."""
    letters = "".join(map(as_typed, labels)).lower()
    return len(letters) == len(labels) and letters in string.ascii_lowercase


def _as_real_part(label: Cell) -> list[str]:
    return [REAL_FOR.get(word, word) for word in words(label)]


def _is_real_then_imaginary(labels: list[Cell]) -> bool:
    return len(labels) == 2 and words(labels[0]) == _as_real_part(labels[1]) != words(labels[1])


def _has_imaginary_parts(labels: list[Cell]) -> bool:
    said = [words(label) for label in labels]
    real_parts = [_as_real_part(label) for label in labels]
    return any(real != own and real in said for real, own in zip(real_parts, said, strict=True))


def _rises(column: Array) -> bool:
    steps = np.diff(column.real)
    return len(steps) > 0 and not np.any(column.imag) and bool(np.all(steps > 0))
