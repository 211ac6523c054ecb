"""A title, header or column of a table is understood, named in a notice, or refused."""

import re

import numpy as np
import pytest
from helpers import notices_are_errors
from pytest import approx
from readers import QPSK, checks, chips, points, powers

from txrx.errors import Notice
from txrx.files.kind import Kind
from txrx.files.kinds.gains import read_gains, read_taps
from txrx.files.kinds.profiles import COLUMNS
from txrx.files.reading import read

pytestmark = notices_are_errors


@pytest.mark.parametrize(
    ("reader", "text", "right"),
    [
        (read_taps, "0.8 / 0.5", [0.8, 0.5]),
        (read_taps, "taps / 1 / 0.3", [1, 0.3]),
        (read_taps, ",tap0,tap1 / user1,1,.5 / user2,1,.2", [[1, 0.5], [1, 0.2]]),
        (read_taps, "user1,1 / user2,-1", [[1], [-1]]),
        (read_gains, "# UE1 UE2 / .5,.3 / .2,.1", [[0.5, 0.3], [0.2, 0.1]]),
        (points, "point,I,Q / 0,1,1 / 1,1,-1 / 2,-1,1 / 3,-1,-1", QPSK),
        (points, "#Symbol I Q / 0 1 1 / 1 1 -1 / 2 -1 1 / 3 -1 -1", QPSK),
        (points, "# Symbol I Q / 0,1,1 / 1,1,-1 / 2,-1,1 / 3,-1,-1", QPSK),
        (points, "Re(x),Im(x) / 1,1 / 1,-1 / -1,1 / -1,-1", QPSK),
        (points, "1 / i / -1 / -i", [1, 1j, -1, -1j]),
        (points, "i / -1 / 1", [-1, 1]),
        (chips, "1+i,1-i / 1,-1 / -1,1 / 1,1", [[1 + 1j, 1 - 1j], [1, -1], [-1, 1], [1, 1]]),
        (chips, "i,-i / 1,-1", [[1j, -1j], [1, -1]]),
        (chips, "i,i / 1,-1", [[1j, 1j], [1, -1]]),
        (chips, "i,1 / 1,i", [[1j, 1], [1, 1j]]),
        (chips, "i,1 / i,-1", [[1j, 1], [1j, -1]]),
        (chips, "i,0,1 / 0,1,1 / 1,1,-1", [[1, 1], [1, -1]]),
        (powers, "power_db / dB / 10 / 20", [10, 100]),
        (powers, "user,power / a,2 / b,1 / c,3", [2, 1, 3]),
        (points, "i,point / 0,-3 / 1,-1 / 2,1 / 3,3", [-3, -1, 1, 3]),
        (points, "point,amplitude / 0,1 / 1,2 / 2,3 / 3,4", [1, 2, 3, 4]),
        (read_taps, "tap,gain / 1,0.8 / 2,0.5", [0.8, 0.5]),
        (read_taps, "user,tap0,tap1 / 0,1,.5 / 1,1,.2", [[1, 0.5], [1, 0.2]]),
        (read_gains, "fade,0,1 / 0,.5,.3 / 1,.2,.1", [[0.5, 0.3], [0.2, 0.1]]),
    ],
)
def test_understood(reader, text, right, file):
    assert reader(file(text)) == approx(np.array(right))


@pytest.mark.parametrize(
    ("reader", "text", "right", "named"),
    [
        (read_gains, "0 / 0.8 / 0.5", [[0], [0.8], [0.5]], "name that pandas gave the column"),
        (read_gains, "near,far / .5,.3", [[0.5, 0.3]], "'near far'.*a column for each user"),
        (read_gains, "1,5 / 0,25", [[1, 5], [0, 25]], "1,5 on line 1 is taken as two numbers"),
        (read_gains, ".5,.3 / , / .2,.1", [[0.5, 0.3], [0.2, 0.1]], "line 2 has no gain"),
        (read_taps, "０．８ / .5 / .2", [0.5, 0.2], "not read: line 1"),
        (read_taps, "0,.8,.5", [[0, 0.8, 0.5]], "name that pandas gave the row"),
        (read_taps, '"1" .8 .5', [[1, 0.8, 0.5]], "name that R gave the row"),
        (read_taps, "n,1,.5 / f,1,.2", [[1, 0.5], [1, 0.2]], r"the first column \(n, f\)"),
        (read_taps, "1 / 1j", [1, 1j], "2 taps for all users"),
        (read_taps, "Time domain taps / .8 .5 .2", [[0.8, 0.5, 0.2]], "'Time domain taps'"),
        (read_taps, "# linear, not dB / .8 .5 .2", [[0.8, 0.5, 0.2]], "'linear, not dB'"),
        (read_taps, ",0 / 0,1 / 3,.5", [1, 0.5], r"the first column \(0, 3\)"),
        (points, "#Symbol I Q / 1 1 / 1 -1 / -1 1 / -1 -1", QPSK, "'Symbol I Q'"),
        (points, "-1,.4 / 1,.6", [-1 + 0.4j, 1 + 0.6j], "name it label or probability"),
        (points, "symbol,I,Q / 1,1,1 / 0,1,-1", QPSK[:2], "the column 'symbol'"),
        (chips, "7,2 / 1,1 / 1,-1", [[7, 2], [1, 1], [1, -1]], "7, 2 taken as values"),
        (chips, "0,1.0 / .2,1 / .4,-1", [[0, 1], [0.2, 1], [0.4, -1]], "0, .2, .4 taken as"),
        (chips, "delay 0,delay 3 / 1,1 / 1,-1", [[1, 1], [1, -1]], "'delay 0 delay 3'"),
        (chips, "i,j / 1,1 / 1,-1", [[1, 1], [1, -1]], "'i j'"),
        (chips, "i / -1 / -i", [[1j], [-1], [-1j]], "taken as a number"),
        (checks, "1,1,0, / 1,0,1,", [[1, 1, 0], [1, 0, 1]], "empty column after column 3"),
        (checks, ",1,1,0 / ,1,0,1", [[1, 1, 0], [1, 0, 1]], "first column is empty"),
        (powers, "Levels at noon / user,power / a,3", [3], "'Levels at noon'"),
        (powers, "user,,power / a,7,3", [3], r"the column without a name \(7\)"),
        (powers, "user,power / a,3 / # b,1", [3], "line 3 .'b,1'"),
        (powers, "user,power / a,3 / #b,1", [3, 1], "line 3 is read as data"),
        (powers, 'power,user / 3,"a / 1,b', [3], "takes in the lines before it"),
        (powers, "power / 30,15", [30.15], "taken as one number"),
        (powers, "# powers / 30,15,10", [30, 15, 10], "'powers'"),
        (powers, "power / 100 200", [100200], "taken as one number"),
        (powers, "user,power / a,3 / b,1 / ,4", [3, 1, 4], "line 4 is taken as a user"),
        (powers, "user,power / a,3 / b,1 / Σ,4", [3, 1, 4], "line 4 is taken as a user"),
        (powers, "user,power / a,3 / TOTAL (all users),3", [3, 3], "line 3 is taken as a user"),
        (powers, "# Powers in mW / 30 / 15", [30, 15], "'Powers in mW'"),
        (chips, "# Gold codes, degree 5 / 1,1 / 1,-1", [[1, 1], [1, -1]], "'Gold codes"),
        (checks, "# of odd degree / 1,1,0 / 1,0,1", [[1, 1, 0], [1, 0, 1]], "'of odd degree'"),
        (read_taps, "# amplitudes (not dB) / .8 .5 .1", [[0.8, 0.5, 0.1]], "'amplitudes"),
        (chips, "0,0,1 / 1,1,1 / 1,-1,1", [[0, 0, 1], [1, 1, 1], [1, -1, 1]], "0, 0, 1 taken"),
        (chips, "7,7,9 / 1,1,1 / 1,-1,0", [[7, 7, 9], [1, 1, 1], [1, -1, 0]], "7, 7, 9 taken"),
        (chips, "0,0,1 / 1.2,.3,1", [[0, 0, 1], [1.2, 0.3, 1]], "0, 0, 1 taken"),
        (read_gains, "0,2 / .8,.7 / .4,1.2", [[0, 2], [0.8, 0.7], [0.4, 1.2]], "0, 2 taken"),
        (read_gains, "0.0,.8 / .13,.4 / .2,.5", [[0, 0.8], [0.13, 0.4], [0.2, 0.5]], "0.0, .13"),
        (read_taps, "0,2.6e-7 / .8,.5", [[0, 2.6e-7], [0.8, 0.5]], "0, 2.6e-7 taken"),
        (read_taps, "channel1,channel2 / .9,.8", [[0.9, 0.8]], "'channel1 channel2'"),
        (points, "In-phase,Quadrature,Gray / 1,1,0 / 1,-1,1", QPSK[:2], "the column 'Gray'"),
        (points, "-1,00 / 1,10", [-1, 1 + 10j], "name it label or probability"),
    ],
)
def test_named_in_a_notice(reader, text, right, named, file):
    with pytest.warns(Notice) as notices:
        assert reader(file(text)) == approx(np.array(right))
    assert re.search(named, " ".join(str(each.message) for each in notices))


@pytest.mark.parametrize(
    ("reader", "text", "cause"),
    [
        (read_gains, "user1 (dB),user2 (dB) / -3,2 / 1,4", r"'user1 \(dB\)'.*linear amplitude"),
        (read_gains, "user1,user2 / dB,dB / -3,2 / 1,4", "'dB'"),
        (read_gains, "# gains in dB / -3,2 / 1,4", "'gains in dB'"),
        (read_gains, "I,Q / .5,.1 / .2,.3", r"I, Q.*in one cell, as 0\.3\+0\.1j"),
        (read_gains, "magnitude,phase_deg / .5,30 / .3,50", "'phase_deg'"),
        (read_gains, "time_s,gain / 0,.5 / .1,.6", "'time_s'.*a column for each user"),
        (read_gains, "# time_s gain / 0 .5 / .1 .6", "'time_s'"),
        (read_gains, "power gain / .5 / .3", "'power gain'"),
        (read_gains, "gain / 0,8 / 0,5", "one number or two"),
        (read_gains, "#DIV/0! / .5 / .3", "must be a number, got '#DIV/0!'"),
        (read_taps, "delay_ns,0,110 / power_db,0,-9.7", "'delay_ns'.*one chip apart"),
        (read_taps, "user1,user2 / 1,.9 / .5,.2", "'user1'.*a line for each"),
        (read_taps, "tap0,tap3 / 1,.5", "count up by one"),
        (read_taps, ",.5,.2 / 1,.3,.1", "an empty cell"),
        (points, "amplitude,phase / 1,0 / 1,90", "'phase'.*real and imag"),
        (points, "point,mag,phase / 0,1,0 / 1,1,90", "only numbers the rows"),
        (points, "I,Q / 1,NaN / 1,1", "line 2: imag must be a number, got 'NaN'"),
        (chips, "101,102,103 / 1,1,1 / 1,-1,1", "101, 102, 103 look like labels"),
        (chips, "101,1,1 / 102,1,-1", "first column: 101, 102 look like labels"),
        (chips, "t_us,a,b / 0,1,1 / .26,1,-1", "'t_us'.*the chips alone"),
        (chips, "user1,1,1,1 / user2,1,-1,1", "'user1'.*a column for each stream"),
        (chips, "user,power,max_codes,delay,c0 / 0,1,1,3,1", "'delay'"),
        (chips, "1,1 / NaN,-1", "line 2: each cell must be a number, got 'NaN'"),
        (powers, "# dB / 10 / 20", "'dB'.*power_db"),
        (powers, "power / 1,250 / 2,750", "could be 1250 or 1.25"),
        (powers, "user,power / a,3 / b,1 / Totals,4", "looks like a total"),
        (powers, "user,power / a,3 / b,1 / Sum of powers,4", "looks like a total"),
        (chips, "1111 / 1010 / 1100", "a whole sequence"),
        (chips, "# phases in degrees / 0,90 / 90,0", "'phases in degrees'"),
        (read_gains, "user,g1,g2 / 0,.5,.3 / 1,.2,.1", "'user'.*a column for each user"),
        (powers, "user,power / ,kW / a,1", r"power \(kW\)"),
    ],
)
def test_refused_with_the_cause(reader, text, cause, file):
    with pytest.raises(ValueError, match=rf"f\.csv: (?=line \d).*{cause}"):
        reader(file(text))


def test_a_reader_cannot_drop_a_part_by_forgetting_it(file, tmp_path):
    kind = Kind("power", lambda _: None, lambda _: None, lambda _: None, COLUMNS)
    np.savez(tmp_path / "f.npz", a=1, b="text")
    for path, parts in {
        file("A title / user,power / a,1"): "'A title'.*'user'.*'power'",
        file("# a note / x,y / a,1", "g.csv"): "'a note'.*'x y'.*first column",
        tmp_path / "f.npz": "'a'.*'b'",
    }.items():
        with pytest.warns(Notice, match=f"not read: .*{parts}"):
            read(path, kind)
