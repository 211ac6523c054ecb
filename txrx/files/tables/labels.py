"""What the labels of a bare matrix say about its numbers.

A label that only counts the rows or columns is understood. One that names another quantity, or
the other axis, is refused. Any other may be somebody's name, and is left for a notice.

The functions here judge the labels of columns. To judge those of rows, transpose both the values
and the `Axes`.
"""

import re
import string
from dataclasses import dataclass, replace

import numpy as np

from design.checks import Array
from txrx.files.tables.cells import Cell, as_typed, first_few
from txrx.files.tables.numbers import BARE_WHOLE_NUMBER, counts_up
from txrx.files.tables.vocabulary import (
    AXIS_NOUNS,
    CHIPS,
    DEFAULT_LABELS,
    DEGREES,
    POSITIONS,
    POWERS,
    QUANTITIES,
    REAL_FOR_IMAGINARY,
    SCALES,
    known_words,
    word_set,
    words,
)

# With one of these words, a title says what the numbers are not: "not dB", "converted from dB".
DENIALS = word_set("not from linear")

# A number of its own and a unit, at the end of a label: "SNR 10 dB" or "at 30°", but not
# "user1 dB", whose number belongs to the word before it.
STATED_LEVEL = re.compile(r"(?i)(?<![^\W_])\d+[ _]?(db|mw|deg|rad|°)\w*\W*$")


@dataclass(frozen=True)
class Axes:
    """What a kind of matrix holds, in the words that a user might label it with.

    Attributes:
        layout: What the file must hold, as a phrase for messages.
        rows: Nouns for one row, such as "chip".
        columns: Nouns for one column, such as "user".
        entries: Words for the numbers, such as "gain".
        is_complex_plane: Whether two columns may be the real and imaginary parts of one.
    """

    layout: str
    rows: frozenset[str]
    columns: frozenset[str]
    entries: frozenset[str]
    is_complex_plane: bool = False

    @property
    def nouns(self) -> frozenset[str]:
        """All the words that fit this matrix."""
        return self.rows | self.columns | self.entries

    @property
    def transposed(self) -> "Axes":
        """The axes with which the labels of rows can be judged as those of columns."""
        return replace(self, rows=self.columns, columns=self.rows, is_complex_plane=False)


def are_understood(labels: list[Cell], axes: Axes) -> bool:
    """Whether the labels of the columns say no more than the layout does, as user1, user2 do."""
    if counts_up(labels):
        return True
    if axes.is_complex_plane and _are_real_then_imaginary(labels):
        return True
    if len(labels) > 1 and not _are_numbered(labels):
        return False
    # Numbers that skip, or are out of order, say something that the matrix does not keep.
    numbers: list[Cell] = [number for label in labels for number in _numbers_in(label)]
    only_count = len(numbers) == len(labels) and counts_up(numbers)
    if numbers and not only_count:
        return False
    label_words = set(words(labels[0]))  # all the labels have the same words
    expected_words = axes.columns | axes.entries | DEFAULT_LABELS
    return bool(label_words) and label_words <= expected_words


def names_other_axis(label: Cell, axes: Axes) -> bool:
    """Whether a column's label names what the columns are not: user1 where they are taps."""
    label_words = known_words(label) - axes.entries
    names_an_axis = not label_words.isdisjoint(AXIS_NOUNS)
    return names_an_axis and label_words.isdisjoint(axes.columns)


def check_labels(labels: list[Cell], values: Array, axes: Axes) -> None:
    """Refuse labels by which the columns are not what they would be taken for.

    Args:
        labels: One for each column.
        values: The matrix under them, (rows, columns).
        axes: What the matrix should hold.
    """
    if are_understood(labels, axes) or _are_lettered(labels):
        return
    if _name_real_and_imaginary_parts(labels):
        raise ValueError(
            f"the labels {first_few(labels)} name real and imaginary parts; write each complex "
            f"number in one cell, as 0.3+0.1j, with {axes.layout}"
        )
    are_numbered = _are_numbered(labels)
    ordered_nouns = CHIPS & axes.columns
    if are_numbered and not ordered_nouns.isdisjoint(words(labels[0])):
        _check_order(labels)
    for label, column in zip(labels, values.T, strict=True):
        if not _states_a_level(label):
            _check_label(label, column, axes, is_alone=len(labels) == 1, is_numbered=are_numbered)


def _check_label(label: Cell, column: Array, axes: Axes, is_alone: bool, is_numbered: bool) -> None:
    """Refuse one column's label if it names another scale, quantity or axis.

    Args:
        label: The label.
        column: The values under it.
        axes: What the matrix should hold.
        is_alone: Whether this is the only column.
        is_numbered: Whether all the labels differ in their numbers alone.
    """
    check_scale(label, axes)
    label_words = known_words(label) - axes.entries
    if label_words & POWERS:
        raise misfit(label, axes)
    # Over a lone column, a noun without a number may say what each of its rows is.
    names_one_column = not is_alone or bool(_numbers_in(label))
    if names_one_column and names_other_axis(label, axes):
        raise misfit(label, axes)
    if is_numbered:
        return  # "delay 0, delay 1" may well be the names of a code's shifts
    if label_words & QUANTITIES:
        raise misfit(label, axes)
    if label_words & POSITIONS and not is_alone and _rises(column):
        raise misfit(label, axes)


def _check_order(labels: list[Cell]) -> None:
    """Refuse chips or taps such as tap0, tap3, which would be taken to be one chip apart."""
    numbers = [int(_numbers_in(label)[-1]) for label in labels]
    if np.any(np.diff(numbers) != 1):
        raise ValueError(
            f"{first_few(labels)} must count up by one; put them in order, with zeros for those "
            "that are skipped"
        )


def check_scale(label: Cell, axes: Axes) -> None:
    """Refuse a label, title or variable's name by which the numbers are decibels or angles."""
    label_words = words(label)
    if _states_a_level(label) or not DENIALS.isdisjoint(label_words):
        return
    wrong_scales = SCALES
    if "power" in axes.entries:
        wrong_scales = SCALES - {"mw"}  # milliwatts are linear powers
    # A unit at the end is clear whatever comes before it, unless it is "of odd degree".
    if label_words and label_words[-1] in wrong_scales - DEGREES:
        raise misfit(label, axes)
    # Elsewhere it counts only among known words, and without a number as in "degree 5".
    if known_words(label) & wrong_scales and not _numbers_in(label):
        raise misfit(label, axes)


def _states_a_level(label: Cell) -> bool:
    """Whether the label is like "SNR 10 dB", whose unit is not that of the numbers under it."""
    return bool(STATED_LEVEL.search(as_typed(label)))


def misfit(label: Cell, axes: Axes) -> ValueError:
    """The refusal of a label that contradicts the layout."""
    return ValueError(
        f"{as_typed(label)!r} does not fit: the file must hold {axes.layout}. Write it that way, "
        "or change the label if it misleads"
    )


def _numbers_in(label: Cell) -> list[str]:
    return BARE_WHOLE_NUMBER.findall(as_typed(label))


def _are_numbered(labels: list[Cell]) -> bool:
    """Whether the labels differ in their numbers alone, as user1, user2, … do."""
    return all(_numbers_in(label) and words(label) == words(labels[0]) for label in labels)


def _are_lettered(labels: list[Cell]) -> bool:
    """Whether they are a run of the alphabet, in which i, q and t are only letters."""
    letters = "".join(map(as_typed, labels)).lower()
    return len(letters) == len(labels) and letters in string.ascii_lowercase


def _real_part_words(label: Cell) -> list[str] | None:
    """The words of the matching real part if the label names an imaginary one, or else None."""
    label_words = words(label)
    real_part_words = [REAL_FOR_IMAGINARY.get(word, word) for word in label_words]
    if real_part_words == label_words:
        return None
    return real_part_words


def _are_real_then_imaginary(labels: list[Cell]) -> bool:
    """Whether the labels are a pair such as I, Q or Re(x), Im(x)."""
    return len(labels) == 2 and words(labels[0]) == _real_part_words(labels[1])


def _name_real_and_imaginary_parts(labels: list[Cell]) -> bool:
    """Whether any label names the imaginary part of what another names the real part of."""
    words_by_label = [words(label) for label in labels]
    real_parts = [_real_part_words(label) for label in labels]
    return any(real_part in words_by_label for real_part in real_parts if real_part is not None)


def _rises(column: Array) -> bool:
    """Whether the column is real and each value is above the last, as times and indices are."""
    steps = np.diff(column.real)
    return len(steps) > 0 and not np.any(column.imag) and bool(np.all(steps > 0))
