import tracemalloc
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fdfaudio.core.units import Duration
from fdfaudio.files import Curve, FileWarning, read_curve
from fdfaudio.files.curve import read_speeds

pytestmark = pytest.mark.filterwarnings("error::fdfaudio.files.FileWarning")

PLAIN = "time_s,delay_ms\n0,0.5\n1.5,12\n90,-2.25\n"


def read(tmp_path, text, encoding="utf-8"):
    """The times and delays in milliseconds."""
    (tmp_path / "curve.csv").write_bytes(text.encode(encoding))
    return read_curve(tmp_path / "curve.csv").in_samples(1000)


def assert_is_plain(curve):
    assert_allclose(curve[0], [0, 1500, 90000])
    assert_allclose(curve[1], [[0.5, 12, -2.25]])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_ending(tmp_path, encoding, newline):
    assert_is_plain(read(tmp_path, f"Verzögerung\n{PLAIN}".replace("\n", newline), encoding))


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\nZeit [s];Verzögerung [ms]\n0;0,5\n1,5;12\n90;-2,25\n",
        'Time (s),Delay (ms)\n"0","0,5"\n"1,5","12"\n"90","-2,25"\n',
        "Take 3,,\n,,\nTime in s,Delay in milliseconds,\n0,0.5,\n,,\n\n1.5,12,\n90,−2.25,\n,,\n",
        "t/s\tDelayMs\n0\t0,5\n1,5\t12\n90\t-2,25",
        "# time_s delay_ms\n0.0e+00 5.0e-01\n# the chorus\n1.5e+00   1.2e+01\n9.0e+01 -2.25e+00\n",
        "0 s, 500 µs\n1500ms, 12 ms\n1:30, -2.25ms\n",
        "0 s 0.5 ms\n1.5 s 12 ms\n90 s -2.25 ms\n",
        "time,delay (s)\n00:00:00,.0005\n00:00:01.5,0.012\n00:01:30,-2.25E-03\n",
        "time_ms;delay_samples\n0;0,5\n1 500;12\n90.000,0;-2,25\n",
        "seconds,distance (cm)\n0,17.15\n1.5,411.6\n90,-77.175\n",
        "delay_ms,time_s\n0.5,0\n12,1.5\n-2.25,90\n",
        ",time_s,delay_ms\n0,0,0.5\n1,1.5,12\n2,90,-2.25\n",
        'time_s,delay_ms,note\n0,0.5,start\n1.5,12,"up; then, down"\n90,-2.25\n',
        "time,delay\ns,ms\n0,0.5\n1.5,12\n90,-2.25\n",
        "delay,time\n(ms),(s)\n0.5,0\n12,1.5\n-2.25,90\n",
        f"```csv\n{PLAIN}```\n",
        "time_ns,delay_ns\n0,5e5\n1.5e9,12e6\n9e10,-2250000\n",
        f"time_h,delay_ms\n0,0.5\n{1.5 / 3600},12\n0.025,-2.25\n",
        "Time (minutes),delayms\n0,0.5\n0.025,12\n1.5,-2.25\n",
        "time (mm:ss),delay (milli-seconds)\n0:00,0.5\n0:01.5,12\n1:30,-2.25\n",
        'time_s,delay_ms,note\n0,0.5,"two\nlines"\n1.5,12,\n90,-2.25,\n',
        "0.000000\t0.000000\t0.5 ms\n1.500000\t1.500000\t12ms\n90.000000\t90.000000\t-2.25 ms\n",
        "0,000000\t0,000000\t0,5 ms\n\\\t100,0\t900,0\n1,5\t1,5\t12ms\n90\t90\t-2,25 ms\n",
        "start_s,end_s,label\n0,0,0.5ms\n1.5,1.5,12ms\n90,90,-2.25ms\n",
    ],
)
def test_the_same_curve_as_people_and_spreadsheets_write_it(tmp_path, text):
    assert_is_plain(read(tmp_path, text))


@pytest.mark.parametrize("text", ["0,0.5\n1.5,12\n90,-2.25", "0;0,5\n1,5;12\n90;-2,25"])
def test_bare_numbers_are_seconds_and_milliseconds_and_the_user_is_told(tmp_path, text):
    with pytest.warns(FileWarning, match="read as milliseconds"):
        assert_is_plain(read(tmp_path, text))


@pytest.mark.parametrize(
    "headings",
    [
        "right_ms,left_ms",
        "delay_R_ms,delay_L_ms",
        "R (ms),L (ms)",
        "DelayR [ms],DelayL [ms]",
        "ch2_ms,ch1_ms",
        "delay 1 (ms),delay 0 (ms)",
        "delay_right_ms,left_ms",
        "Rs ms,LFE ms,L ms,Ls ms,C ms,R ms",
    ],
)
def test_channels_go_by_their_headings(tmp_path, headings):
    cells = "2,1" if headings.count(",") == 1 else "6,4,1,5,3,2"
    delays = read(tmp_path, f"time_s,{headings}\n0,{cells}\n")[1]
    assert delays[:, 0].tolist() == sorted(map(int, cells.split(",")))


@pytest.mark.parametrize(
    ("text", "delays", "guess"),
    [
        ("time,delay_ms\n1,2", [2], "times have no unit, and are read as seconds"),
        ("time_s,gain,delay_ms\n1,7,2", [2], "ignored: 'gain'"),
        ("time_s,gain\n1,2", [2], "'gain' is taken as the delay"),
        ("bar,delay_ms\n1,2", [2], "'bar' is taken as the time"),
        (",left_ms,right_ms\n1,2,3", [2, 3], "no heading is taken as the time"),
        ("time_s,delay_R_ms\n1,2", [2], "'delay_R_ms' is taken for every channel"),
        ("time_s,delay_b_ms,delay_a_ms\n1,2,3", [2, 3], "channels in that order"),
        ("time_s,mic7_ms,mic4_ms\n1,3,2", [2, 3], "channels in rising order"),
        ("1.000000\t1.000000\t2", [2], "read as milliseconds"),
        ("1.000000\t2.000000\t3.000000", [2, 3], "read as milliseconds"),
    ],
)
def test_what_is_assumed_is_said_in_one_warning(tmp_path, text, delays, guess):
    with pytest.warns(FileWarning, match=guess) as warnings:
        times, found = read(tmp_path, text)
    assert (times.tolist(), found[:, 0].tolist(), len(warnings)) == ([1000], delays, 1)


def test_a_label_with_a_length_holds_its_delay(tmp_path):
    times, delays = read(tmp_path, "1.000000\t2.000000\t5 ms\n3.000000\t3.000000\t7smp\n")
    assert (times.tolist(), delays.tolist()) == ([1000, 2000, 3000], [[5, 5, 7]])


def test_a_clock_under_a_heading_of_hours_has_no_seconds(tmp_path):
    assert read(tmp_path, "time (h:mm),delay_ms\n1:30,2")[0].tolist() == [5_400_000]


def test_a_curve_from_a_file_is_a_sequence_of_durations(tmp_path):
    (tmp_path / "a.csv").write_text("time_s,delay\n0,70ms\n2,3smp")
    curve = read_curve(tmp_path / "a.csv")
    times = [Duration(0, False), Duration(2, False)]
    assert curve == Curve(times, [[Duration(0.07, False), Duration(3, True)]])
    assert curve.times[1:] == times[1:]
    assert curve.in_samples(48000)[1].tolist() == [[3360, 3]]


def test_a_long_table_is_read_exactly_and_a_late_fault_has_its_line(tmp_path):
    delays = np.random.default_rng(0).normal(0, 1e3, 20_000)
    rows = [f"{i};{d!r}".replace(".", ",") for i, d in enumerate(delays.tolist())]
    rows[9000] += ";a late note"
    rows[4096] += ';"a note across\nthe end of a batch"'
    text = "time_smp;delay_smp\n" + "\n".join(rows)
    assert read(tmp_path, text)[1][0].tolist() == delays.tolist()
    with pytest.raises(ValueError, match="line 20003: 'x' is not a number"):
        read(tmp_path, text + "\n20000;x")


@pytest.mark.parametrize(
    "text",
    [
        "time_s,speed\n0,1\n2,0.5\n3,2",
        "0s,100%\n2s,-12 st\n3s,2x",
        "0s 100 %\n2s -12 st\n3s 1200cents",
        "time_s;Speed (%)\n0;100\n2;50,0\n3;200",
        "time_s,pitch_semitones\n0,0\n2,-12\n3,+12",
        "time_s,speed\n0,25/25\n2,12/24\n3,2",
        "time_s;speed\n0;0ppm\n2;-500000 ppm\n3;47,952/23,976",
    ],
)
def test_a_curve_of_speeds(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    assert_allclose(read_speeds(tmp_path / "a.csv").in_samples(10), [[0, 20, 30], [1, 0.5, 2]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time_s,speed\n0,-2", "a speed of -2 is not above 0"),
        ("time_s,pitch\n0,2", "'pitch' need a unit"),
        ("time_s,delay_ms\n0,2", "'delay_ms' has an unknown unit"),
        ("time_s,speed\n0,25/0", "line 2: '25/0' is not a number"),
        ("0s,1,2", "2 columns of speeds"),
    ],
)
def test_what_is_no_speed_is_refused(tmp_path, text, cause):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(ValueError, match=cause):
        read_speeds(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        (b"RIFF\xff\xff\xff\xffWAVE", "200 MB; a curve is a table"),
        (b"\xff\xfb\x90\0\0\0", "200 MB; a curve is a table"),
        (b"0,1\n" * 2000, "too large: a text file may have 200 MB"),
    ],
    ids=["wav", "mp3", "csv"],
)
def test_a_huge_file_is_refused_before_it_is_loaded(tmp_path, start, cause):
    with (tmp_path / "big").open("wb") as file:
        file.write(start)
        file.truncate(600_000_000)
    tracemalloc.start()
    with pytest.raises(ValueError, match=cause):
        read_curve(tmp_path / "big")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    (tmp_path / "big").unlink()
    assert peak < 1_000_000


def test_a_workbook_is_refused_with_the_remedy(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as workbook:
        workbook.writestr("xl/workbook.xml", "<workbook/>")
    with pytest.raises(ValueError, match=r"a workbook .* saved as CSV"):
        read_curve(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no row holds two numbers"),
        ("time,delay\n", "no row holds two numbers"),
        ("O,1ms\n1,2ms\n", "line 1: 'O' is not a number"),
        (PLAIN + "\n91,#DIV/0!", "line 6: '#DIV/0!' is not a number"),
        (PLAIN + "#N/A,1", "line 5: '#N/A' is not a number"),
        (PLAIN + "91,nan", "line 5: 'nan' is not a number"),
        (PLAIN + "91,1e999", "line 5: .*not a number"),
        (PLAIN + "91,", "line 5: a number is missing"),
        (PLAIN + "89,1", "line 5: the time 89 is earlier"),
        (PLAIN + "91,3 parsecs", "line 5: .*unknown unit 'parsecs'"),
        (PLAIN + '91,"1,250"', "line 5: '1,250' could mean 1.250 or 1250"),
        (PLAIN + "91,1,5", "line 5: it has more cells than the header"),
        (PLAIN + "9999999smp,1", "line 5: times must be all in samples or none"),
        ("time,delay (beats)\n0,1", r"the heading 'delay \(beats\)' has an unknown unit"),
        ("time_ticks,delay_ms\n1,1", "the heading 'time_ticks' has an unknown unit"),
        ("time_s,delay_frames\n1,2", "the heading 'delay_frames' has an unknown unit: .* smp"),
        ("time_m,delay_ms\n1,1", "the heading 'time_m' has an unknown unit"),
        ("time_s,delay_ps\n1,1", "the heading 'delay_ps' has an unknown unit"),
        ("time_s,gain_db\n1,1", "the heading 'gain_db' has an unknown unit"),
        ("time (1/100 s),delay_ms\n1,1", "the heading .* has an unclear unit"),
        ("time_s,delay (10 ms)\n1,1", "the heading .* has an unclear unit"),
        ("time_s,delay_ms_smp\n1,1", "the heading .* has an unclear unit"),
        ("time_s,distance\n0,1", "the numbers under 'distance' need a unit; add one of .* cm"),
        ("time_s,delay_R_ms,delay_b_ms\n0,1,2", "the channels of .* are unclear"),
        ("delay_L_ms,delay_R_ms\n0,1", "there is no column of times"),
        ("1.000000\t2.000000\tverse\n", "it is a label track, and each label must be a delay"),
        ("1.000000\t2.000000\t\n", "it is a label track"),
        ("1.000000\t3.000000\t1ms\n2.000000\t4.000000\t2ms", "line 2: the time 2.000000 is"),
        (PLAIN + '91,1,"note\n' + "92,2\n" * 40_000, "line 5: .*quotation mark not closed"),
        ("0,000 12,000000 0,000", "line 1: '000 12' is not a number"),
        (PLAIN + "1:75,1", "line 5: '1:75' is not a number"),
        (PLAIN + '91,1,"note\n92,2\n93,3\n', "line 5: a quotation mark is not closed"),
        ("time,delay_ms,delay2_ms\n0,1,\n", "line 2: a number is missing"),
    ],
    ids=lambda text: text[-40:],
)
def test_a_fault_is_named_with_its_line(tmp_path, text, cause):
    with pytest.raises(ValueError, match=rf"curve\.csv: {cause}"):
        read(tmp_path, text)
