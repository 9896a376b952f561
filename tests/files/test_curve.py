import pytest
from numpy.testing import assert_allclose

from fdfaudio.files import FileWarning, read_curve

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
        "Take 3,,\n,,\nTime,Delay in milliseconds,\n0,0.5,\n,,\n\n1.5,12,\n90,−2.25,\n,,\n",
        "t\tDelayMs\n0\t0,5\n1,5\t12\n90\t-2,25",
        "# time delay_ms\n0.0e+00 5.0e-01\n# the chorus\n1.5e+00   1.2e+01\n9.0e+01 -2.25e+00\n",
        "0 s, 500 µs\n1500ms, 12 ms\n1:30, -2.25ms\n",
        "0 s 0.5 ms\n1.5 s 12 ms\n90 s -2.25 ms\n",
        "time,delay (s)\n00:00:00,.0005\n00:00:01.5,0.012\n00:01:30,-2.25E-03\n",
        "time_ms;delay_samples\n0;0,5\n1 500;12\n90.000,0;-2,25\n",
        "time,distance (cm)\n0,17.15\n1.5,411.6\n90,-77.175\n",
        "delay_ms,time\n0.5,0\n12,1.5\n-2.25,90\n",
        ",time,delay_ms\n0,0,0.5\n1,1.5,12\n2,90,-2.25\n",
        'time,delay_ms,note\n0,0.5,start\n1.5,12,"up; then, down"\n90,-2.25\n',
        "time,delay\ns,ms\n0,0.5\n1.5,12\n90,-2.25\n",
    ],
)
def test_the_same_curve_as_people_and_spreadsheets_write_it(tmp_path, text):
    assert_is_plain(read(tmp_path, text))


@pytest.mark.parametrize("text", ["0,0.5\n1.5,12\n90,-2.25", "0;0,5\n1,5;12\n90;-2,25"])
def test_bare_numbers_are_seconds_and_milliseconds_and_the_user_is_told(tmp_path, text):
    with pytest.warns(FileWarning, match="read as milliseconds"):
        assert_is_plain(read(tmp_path, text))


def test_a_column_for_each_channel_with_left_first(tmp_path):
    assert read(tmp_path, "time,right_ms,left_ms\n0,1,2\n")[1].tolist() == [[2], [1]]


def test_other_columns_of_numbers_are_ignored_aloud(tmp_path):
    with pytest.warns(FileWarning, match="ignored: 'gain'"):
        assert read(tmp_path, "time,gain,delay_ms\n0,1,2\n")[1].tolist() == [[2]]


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
        (PLAIN + "91,1,5", "line 5 has more cells than the header"),
        (PLAIN + "9999999smp,1", "line 5: times must be all in samples or none"),
        ("time,delay (beats)\n0,1", r"the heading 'delay \(beats\)' has an unknown unit"),
        ("time,delay_ms,delay2_ms\n0,1,\n", "line 2: a number is missing"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, text, cause):
    with pytest.raises(ValueError, match=rf"curve\.csv: {cause}"):
        read(tmp_path, text)
