"""Every reader, on tables written in random dialects: the same values, a notice, or a refusal."""

import csv
import io
import re
import warnings
from collections import Counter

import numpy as np
import openpyxl
import pytest
from helpers import HAMMING, notices_are_ignored, pick
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from readers import ENCODINGS, checks, chips, points, powers

from txrx.files.kinds.design_reading import read_arrays
from txrx.files.kinds.gains import read_gains, read_taps
from txrx.files.kinds.profiles import read_profile

SPELLINGS = 250
# A reader, the labels that its columns may have, and values.
SAMPLES = {
    "profile": (powers, ["power"], [[30.5], [12], [0.25]]),
    "chips": (chips, ["user1", "user2"], [[1, -1], [1.5, 1], [-1, 0.25]]),
    "complex chips": (chips, ["V1", "V2"], [[1 + 1j, -1j], [1j, 1], [-1, 0.5 - 1j]]),
    "design": (chips, ["user", "power", "chip_0"], [[0, 2.5, -1.5], [0, 1, 1], [1, 3, -1]]),
    "points": (points, ["I", "Q"], [[1.5, 1], [-1, 1], [1, -0.25], [-1, -1]]),
    "taps": (read_taps, ["tap0", "tap1"], [[0.8, 0.5], [1, -0.25]]),
    "list of taps": (read_taps, ["gain"], [[0.8], [0.5], [-0.25]]),
    "gains": (read_gains, ["near", "far"], [[0.8, 1.25], [0.5, 2], [1.5, 0.25]]),
    "checks": (checks, [f"bit{at}" for at in range(7)], HAMMING.tolist()),
}

DIALECTS = st.fixed_dictionaries(
    {
        "separator": st.sampled_from(",;\t |"),
        "mark": st.sampled_from(".,"),
        "index": st.sampled_from([None, 0, 1]),
        "corner": st.sampled_from(["", "index"]),
        "title": st.sampled_from(["", "# a note\n", "Cell 7, Tuesday\n\n"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "ending": st.sampled_from(["\n", "\r\n"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    }
)

VALUES = st.one_of(st.integers(0, 3), st.integers(1, 99_999).map(lambda x: x / 8))
many = settings(max_examples=400, suppress_health_check=[HealthCheck.function_scoped_fixture])


def as_excel_writes(value):
    if not isinstance(value, complex):
        return str(value)
    text = f"{value.real:g}{value.imag:+g}i".replace("1i", "i")
    return text.removeprefix("0+") if value.real or value.imag > 0 else text.removeprefix("0")


def arranged(rng, labels, values, needs_labels):
    """With a header and an index or without, as pandas and R may write them."""
    numbered = list(range(len(labels)))
    header = labels if needs_labels else pick(rng, labels, labels, numbered, None, None)
    rows = [list(row) for row in values]
    start = pick(rng, None, None, 0, 1)
    if start is not None:
        rows = [[number, *row] for number, row in enumerate(rows, start)]
        header = header and [pick(rng, "", "index"), *header]
    return header, rows


def saved(rng, folder, header, rows):
    title = pick(rng, [], [], [["Café, second floor"], []], [["# as measured"]])
    table = [header, *rows] if header else rows
    if rng.random() < 0.04:
        book = openpyxl.Workbook()
        for row in [*title, *table]:
            book.active.append([as_excel_writes(x) if isinstance(x, complex) else x for x in row])
        book.save(folder / "f.xlsx")
        return folder / "f.xlsx"
    separator, mark = pick(rng, ",.", ",.", ";,", "\t.", "\t,", " .", "|.")
    spell = pick(rng, str, as_excel_writes)
    text, ending = io.StringIO(), pick(rng, "\n", "\r\n")
    text.writelines("".join(row) + ending for row in title)
    text.write(pick(rng, "", "", "# ") if header else "")
    quoting = pick(rng, csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    writer = csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=ending)
    writer.writerows([spell(x).replace(".", mark) for x in row] for row in table)
    (folder / "f.csv").write_bytes(text.getvalue().encode(pick(rng, *ENCODINGS)))
    return folder / "f.csv"


def outcome(reader, path, right):
    with warnings.catch_warnings(record=True) as notices:
        warnings.simplefilter("always")
        try:
            found = reader(path)
        except ValueError as error:
            assert re.search(r"line \d", str(error)), error
            return "refused"
    if np.array_equal(found, right):
        return "same"
    # A word on the title or the encoding does not excuse other values.
    said = [str(each.message) for each in notices]
    excuses = "taken as (a value|values|two numbers)|empty|has no"
    assert any(re.search(excuses, message) for message in said), (path.read_bytes(), said)
    return "noticed"


def read_plainly(sample, folder):
    reader, labels, values = SAMPLES[sample]
    lines = [",".join(map(str, row)) for row in [labels, *values]]
    (folder / "plain.csv").write_text("\n".join(lines))
    with warnings.catch_warnings(action="ignore"):
        right = reader(folder / "plain.csv")
    numbers = np.array(values)
    expected = {"design": numbers[:, -1], "points": numbers[:, 0] + 1j * numbers[:, -1]}
    assert np.array_equal(right.ravel(), expected.get(sample, numbers).ravel())
    return right


@pytest.mark.slow
@pytest.mark.parametrize("sample", SAMPLES)
def test_respellings_are_never_misread_in_silence(sample, tmp_path, rng):
    (reader, labels, values), right = SAMPLES[sample], read_plainly(sample, tmp_path)
    counts = Counter()
    for _ in range(SPELLINGS):
        header, rows = arranged(rng, labels, values, needs_labels=sample == "design")
        counts[outcome(reader, saved(rng, tmp_path, header, rows), right)] += 1
    # Numbers for a header or an index are rightly refused where nothing marks them as such.
    assert counts["same"] > SPELLINGS / 2


@pytest.mark.parametrize("sample", SAMPLES)
def test_an_empty_cell_is_never_passed_over(sample, tmp_path, rng):
    (reader, labels, values), right = SAMPLES[sample], read_plainly(sample, tmp_path)
    for down, across in np.ndindex(np.shape(values)):
        rows = [list(row) for row in values]
        rows[down][across] = pick(rng, "", "", "NaN", "NA", "#N/A")
        assert outcome(reader, saved(rng, tmp_path, labels, rows), right) != "same"


def write(path, header, rows, dialect):
    lines = [[str(x).replace(".", dialect["mark"]) for x in row] for row in rows]
    if dialect["index"] is not None:
        lines = [[number, *line] for number, line in enumerate(lines, dialect["index"])]
        header = header and [dialect["corner"], *header]
    text = io.StringIO()
    options = {"delimiter": dialect["separator"], "lineterminator": dialect["ending"]}
    writer = csv.writer(text, quoting=dialect["quoting"], **options)
    writer.writerows([header, *lines] if header else lines)
    path.write_bytes((dialect["title"] + text.getvalue()).encode(dialect["encoding"]))
    return path


def read_or_refused(read, path):
    try:
        return read(path)
    except ValueError as error:
        assert re.search(r"line \d+", str(error)), error
        return None


@pytest.mark.slow
@notices_are_ignored
@many
@given(
    st.lists(VALUES, min_size=2, max_size=5),
    st.permutations(["power", "user", "delay"]),
    st.integers(1, 3),
    DIALECTS,
)
def test_random_profiles_are_read_exactly_or_refused(tmp_path, powers, names, width, dialect):
    header = list(dict.fromkeys([*names[:width], "power"]))
    rows = [
        [{"power": power, "user": f"u {k}", "delay": k}[name] for name in header]
        for k, power in enumerate(powers)
    ]
    profile = read_or_refused(read_profile, write(tmp_path / "p.csv", header, rows, dialect))
    assert profile is None or profile.powers == powers
    assert profile is not None or dialect["mark"] == "," or dialect["separator"] == ";"


@pytest.mark.slow
@notices_are_ignored
@many
@given(
    st.integers(2, 4), st.integers(2, 4), st.sampled_from([None, 0, 1, "V"]), DIALECTS, st.data()
)
def test_random_matrices_are_read_exactly_or_refused(
    tmp_path, height, width, labels, dialect, data
):
    signed = st.one_of(VALUES, VALUES.map(lambda x: -x))
    rows = data.draw(
        st.lists(st.lists(signed, min_size=width, max_size=width), min_size=height, max_size=height)
    )
    header = (
        None if labels is None else [f"V{i}" if labels == "V" else i + labels for i in range(width)]
    )
    arrays = read_or_refused(read_arrays, write(tmp_path / "s.csv", header, rows, dialect))
    assert arrays is None or arrays["sequences"].tolist() == rows
