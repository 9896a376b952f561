import json
import re
import subprocess

import numpy as np
import pytest
import soundfile
from scipy import signal

import fdfaudio as fdf
from support import invoke, require

LOWPASS = "--lowpass", "butterworth:4:8kHz"
WEIGHT = fdf.Weight.lowpass("butterworth", 4, cutoff=np.pi / 3)


@pytest.fixture(autouse=True)
def _in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def design(*arguments):
    result = invoke("design", *arguments)
    assert result.exit_code == 0, result.output
    return result.stdout


def figure(output, row):
    return float(re.search(rf"(?m)^{row}.*?  +(\S+)", output)[1])


def test_it_prints_the_error_beside_the_bound_and_the_baselines():
    output = design("--delay", "0.3", "--taps", 4, "--poles=-0.1,-0.1")
    assert figure(output, "lower bound") == pytest.approx(0.00118679, rel=1e-4)
    assert figure(output, "H∞ FIR") == pytest.approx(0.00120069, rel=5e-3)
    for baseline in "H²", "Lagrange", "Kaiser", "Thiran":
        assert figure(output, baseline) > figure(output, "H∞ FIR")
    assert len(json.loads(re.search("b = (.*)", output)[1])) == 4


def test_json_holds_the_filter_and_gives_its_weight_back(tmp_path):
    options = "--delay", "2.01ms", "--taps", 4, "--centred"
    first = design(*options, *LOWPASS, "-o", "fir.json")
    saved = json.loads((tmp_path / "fir.json").read_text())
    assert (saved["version"], saved["skip"], saved["delay"]) == (1, 95, pytest.approx(96.48))
    error = fdf.error_norm(WEIGHT, 96.48, [0] * 95 + saved["b"], saved["a"])
    assert saved["error"] == pytest.approx(error)
    assert design(*options, "--weight", "fir.json").startswith(first)


def test_csv_has_a_row_for_each_power():
    design("--delay", 70.3, "--iir", "--taps", 2, *LOWPASS, "-o", "iir.csv")
    n, *columns = np.loadtxt("iir.csv", delimiter=",", skiprows=1).T
    b, a = (np.bincount(n.astype(int), column) for column in columns)
    assert fdf.error_norm(WEIGHT, 70.3, b, a) == pytest.approx(fdf.design_iir(WEIGHT, 70.3).error)


def test_the_header_compiles_and_holds_the_sections(tmp_path):
    require("cc")
    design("--delay", 0.3, "--iir", "--taps", 2, *LOWPASS, "-o", "3 taps.h")
    (tmp_path / "main.c").write_text(
        '#include <stdio.h>\n#include "3 taps.h"\n'
        "int main(void) { for (int i = 0; i < 6 * FD_3_TAPS_SOS_LENGTH; i++)"
        ' printf("%.17g ", fd_3_taps_sos[i / 6][i % 6]); }'
    )
    subprocess.run(["cc", "-std=c99", "-pedantic-errors", "main.c", "-o", "main"], check=True)
    sos = np.array(subprocess.check_output(["./main"]).split(), float).reshape(-1, 6)
    expected = fdf.design_iir(WEIGHT, 0.3)
    assert signal.sosfreqz(sos)[1] == pytest.approx(signal.freqz(expected.b, expected.a)[1])


def test_a_table_for_a_recording_plays_and_has_a_report(tmp_path):
    x = signal.lfilter([0.01], [1, -0.9], np.random.default_rng(0).standard_normal(20_000))
    soundfile.write("in.wav", x, 44_100)
    output = design("--fit", "in.wav", "--taps", 4, "--table", "own", "--report", "own.svg")
    table = fdf.FilterTable.load("own")
    assert f"worst error is {table.error:.6g}" in output
    assert fdf.DelayLine(4, filter="own").process(np.eye(8)[0], 1.5)[:4] == pytest.approx(
        table.taps_at(1.5)[1]
    )
    report = (tmp_path / "own.svg").read_text("utf-8")
    for text in "Weight", "Magnitude", "Phase delay", "Error gain", "44100 Hz":
        assert text in report


def test_a_whole_delay_has_no_error():
    assert figure(design("--delay", 0, "--taps", 2, "--report", "exact.png"), "H∞ FIR") == 0


def test_a_file_is_replaced_only_by_force(tmp_path):
    (tmp_path / "fir.csv").write_text("mine")
    options = "--delay", 0.5, "--taps", 2, "-o", "fir.csv"
    assert "--force" in invoke("design", *options).output
    assert (tmp_path / "fir.csv").read_text() == "mine"
    design(*options, "--force")
    assert (tmp_path / "fir.csv").read_text().startswith("n,b,a")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "--delay"),
        ("--delay 20.5", "too few taps"),
        ("--delay -1", "from 0"),
        ("--delay 1,5", "decimal mark"),
        ("--delay 0.5 --taps 500", "128"),
        ("--delay 0.5 --iir --taps 0", "taps"),
        ("--delay 0.5 --poles 0.1", "unstable"),
        ("--delay 0.5 --poles=-1 --zeros=-2", "strictly proper"),
        ("--delay 0.5 --poles one", "--poles"),
        ("--delay 0.5 --zeros=-1", "--poles"),
        ("--delay 0.5 --order 4", "--fit"),
        ("--delay 0.5 --lowpass bessel:4:8000", "needs a unit"),
        ("--delay 0.5 --lowpass bessel:99:8kHz", "32"),
        ("--delay 0.5 --lowpass bessel", "FAMILY:ORDER:CUTOFF"),
        ("--delay 0.5 --iir --passive", "--iir"),
        ("--delay 0.5 --fit absent.wav", "absent.wav"),
        ("--delay 0.5 --weight hinf12", "hinf16"),
        ("--delay 0.5 --rate 0", "--rate"),
        ("--delay 0.5 -o fir.txt", ".json"),
        ("--delay 0.5 -o fir.h --report fir.doc", ".png"),
        ("--table no/folder.npz", "no such folder"),
        ("--table odd.npz --taps 7", "even"),
    ],
)
def test_a_mistake_names_its_cause_and_writes_nothing(tmp_path, line, cause):
    result = invoke("design", *line.split())
    assert result.exit_code != 0
    assert cause in result.stderr
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{", "line 1"),
        ("[]", "an object"),
        ('{"poles": [[-1, 0]], "zeros": []}', "'gain' is missing"),
        ('{"poles": [-1], "zeros": [], "gain": 1}', "[real, imaginary]"),
        ('{"version": 2, "weight": {}}', "version 2"),
    ],
)
def test_a_bad_weight_file_names_its_cause(tmp_path, text, cause):
    (tmp_path / "w.json").write_text(text)
    result = invoke("design", "--delay", 0.5, "--weight", "w.json")
    assert result.exit_code == 1
    assert cause in result.stderr
