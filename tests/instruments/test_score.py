"""MIDI files, as people have them."""

import warnings
from itertools import repeat
from pathlib import Path

import mido
import numpy as np
import pytest
from mido import MetaMessage

from fdfaudio.instruments import Pluck, ReedPipe, Score, ScoreWarning, cents, frequency, pitch
from fdfaudio.instruments.scores.smf import read_midi
from support import missing
from support.instrument_kinds import each_kind, lasting
from support.midi_notes import control, off, on, save, wheel
from support.signals import RATE, spectrum

OPENMSX = Path("/usr/share/games/openttd/baseset/openmsx")


def onsets(y):
    return np.flatnonzero(np.diff(np.convolve(y != 0, np.ones(100)) > 0, prepend=0) > 0).tolist()


def test_notes_fall_on_their_frames_through_changes_of_tempo(tmp_path):
    tempo = [
        MetaMessage("set_tempo", tempo=1_000_000),
        MetaMessage("set_tempo", tempo=250_000, time=480),
    ]
    notes = [on(69), off(69, time=10), on(69, time=230), off(69, time=10), on(69, time=711)]
    score = Score.from_midi(save(tmp_path / "a.mid", tempo, notes))
    assert onsets(score.render(Pluck(RATE, release_s=0.01))) == [0, RATE // 2, 60_000 + 25]


def test_a_file_in_time_code(tmp_path):
    path = save(
        tmp_path / "a.mid", [on(69, time=500), off(69, time=100)], ticks_per_beat=-25 * 256 + 40
    )
    assert onsets(Score.from_midi(path).render(Pluck(RATE))) == [RATE // 2]


def chunk(body, name=b"MTrk", excess=0):
    return name + (len(body) + excess).to_bytes(4) + body


def header(tracks=1, kind=1, more=b""):
    return chunk(bytes([0, kind, 0, tracks, 0, 96]) + more, b"MThd")


NOTE, END = bytes.fromhex("00903c64 60803c00"), bytes.fromhex("00ff2f00")
PLAIN = header() + chunk(NOTE + END)
ODD = {
    "in RMID": b"RIFF\x2e\0\0\0RMIDdata\x22\0\0\0" + PLAIN + b"LIST\4\0\0\0INFO",
    "in MacBinary": bytes(128) + PLAIN + bytes(94),
    "eight sharps": header() + chunk(bytes.fromhex("00ff59020800") + NOTE + END),
    "a short time signature": header() + chunk(bytes.fromhex("00ff580104") + NOTE + END),
    "a tempo of zero": header() + chunk(bytes.fromhex("00ff5103000000") + NOTE + END),
    "an unknown chunk": header() + chunk(b"MTrk", b"XFIH") + chunk(NOTE + END),
    "a long header": header(more=b"\0\0") + chunk(NOTE + END),
    "a length too long": header() + chunk(NOTE + END, excess=3),
    "a length too short": header() + chunk(NOTE + END, excess=-6),
    "a length that overlaps": header(2) + chunk(END, excess=5) + chunk(NOTE + END),
    "padding between tracks": header(2) + chunk(END) + b"\0" + chunk(NOTE + END),
    "too many tracks stated": header(9) + chunk(NOTE + END),
    "too few tracks stated": header(1, 0) + chunk(END) + chunk(NOTE + END),
    "no end of track": header() + chunk(NOTE),
    "junk after the end": header() + chunk(NOTE + END + b"\xff" * 9) + b"\x1a" * 30,
    "running status past a text": header() + chunk(bytes.fromhex("00903c64 00ff010141 603c00")),
    "eight bits in a sysex": header() + chunk(bytes.fromhex("00f00343c8f7") + NOTE + END),
    "a clock and a song position": header() + chunk(bytes.fromhex("00f8 00f20101") + NOTE + END),
}


def played(path, content, kind=Pluck):
    path.write_bytes(content)
    return Score.from_midi(path).render(kind(RATE))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ODD)
def test_an_odd_file_plays_as_the_plain_one(name, tmp_path):
    y = played(tmp_path / "plain.mid", PLAIN)
    assert pitch(y, RATE, 260) == pytest.approx(frequency("C4"), abs=0.01)
    assert np.array_equal(played(tmp_path / "odd.mid", ODD[name]), y)


def test_a_damaged_track_plays_as_far_as_it_goes(tmp_path):
    content = header(2) + chunk(NOTE + b"\xff" * 9) + chunk(NOTE + END)[:10]
    with pytest.warns(ScoreWarning, match="^skipped the damaged end of tracks 1, 2$"):
        y = played(tmp_path / "a.mid", content)
    assert np.array_equal(y, played(tmp_path / "a.mid", PLAIN))


def test_no_damage_gives_any_error_but_a_value_error(tmp_path):
    random, path, opened = np.random.default_rng(1), tmp_path / "a.mid", 0
    for content in ODD.values():
        for _ in range(40):
            damaged = np.frombuffer(content, np.uint8).copy()
            damaged[random.integers(len(content), size=2)] = random.integers(256, size=2)
            path.write_bytes(damaged[: random.integers(2 * len(content))].tobytes())
            try:
                opened += bool(Score.from_midi(path).events)
            except ValueError as error:
                assert str(path) in str(error)
    assert opened > 200


def test_separate_pieces_play_in_turn(tmp_path):
    piece = [on(69), off(69, time=48), MetaMessage("end_of_track", time=432)]
    score = Score.from_midi(save(tmp_path / "a.mid", piece, piece, type=2))
    assert onsets(score.render(Pluck(RATE, release_s=0.01))) == [0, RATE // 2]


def levels(y, every_s=0.1):
    step = round(every_s * RATE)
    return y[: len(y) // step * step].reshape(-1, step).std(axis=1)


@each_kind
def test_a_note_that_overlaps_the_last_of_its_key_sounds_to_its_end(kind, tmp_path):
    notes = [on(60), on(60, time=940), off(60, time=20), off(60, time=1920)]
    level = levels(Score.from_midi(save(tmp_path / "a.mid", notes)).render(kind(RATE), 1))
    assert level[29] > level[12] / 50 > 1e-4 > level[35]


def test_a_key_that_is_struck_twice_and_ended_once_does_not_hang(tmp_path):
    notes = [on(60), on(60, time=96), off(60, time=96)]
    notes += [on(60, time=768), on(60, time=96), off(60, time=96), off(60, time=768)]
    path = save(tmp_path / "a.mid", [*notes, MetaMessage("end_of_track", time=960)])
    level = levels(Score.from_midi(path).render(ReedPipe(RATE)))
    assert (level[[1, 8, 18, 28]] > 1e-4).tolist() == [True, False, True, False]


@each_kind
def test_a_swell_from_silence(kind, tmp_path):
    notes = [control(11, 0), on(60), control(11, 127, time=96), off(60, time=864)]
    level = levels(Score.from_midi(save(tmp_path / "a.mid", notes)).render(kind(RATE)))
    assert level[0] == 0 and level[1:9].min() > 0.005


@pytest.mark.parametrize("transpose", [0, 60, -72])
def test_all_that_is_moved_or_left_out_makes_one_warning(transpose, tmp_path):
    notes = [on(96), on(36, channel=9), off(96, time=960), on(96), off(96, time=9)]
    score = Score.from_midi(save(tmp_path / "a.mid", notes), transpose)
    with pytest.warns(ScoreWarning) as caught:
        y = score.render(ReedPipe(RATE))[:RATE]
    assert [str(warning.message) for warning in caught] == [
        "moved 2 notes by octaves into ReedPipe's range, G#1 to A6; "
        "left out 1 note of drums, on channel 10"
    ]
    hz = frequency("C2" if transpose < 0 else "C6")
    assert abs(cents(pitch(y, RATE, hz), hz)) < 2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("chosen", "heard"),
    [
        ({"channels": [1]}, [60, 67]),
        ({"channels": 10}, [70]),
        ({"tracks": [2]}, [60, 64]),
        ({"tracks": "bass "}, [67]),
        ({"tracks": [2, "Bass"], "channels": [2, 10]}, [64, 70]),
    ],
)
def test_channels_and_tracks_can_be_chosen(chosen, heard, tmp_path):
    conductor = [MetaMessage("set_tempo", tempo=1_000_000), wheel(-8192)]
    lead = [on(62), on(64, channel=1), off(62, time=480)]
    bass = [MetaMessage("track_name", name="Bass"), on(69), on(70, channel=9)]
    score = Score.from_midi(save(tmp_path / "a.mid", conductor, lead, bass), **chosen)
    hz, level = spectrum(score.render(Pluck(RATE)))
    assert score.seconds == 1
    assert [n for n in range(58, 72) if level[abs(hz - frequency(n)) < 1].max() > -20] == heard


def random_notes(seed):
    """Rows of start, end (both in ticks), note, velocity and channel. Each channel has one key."""
    random, keys = np.random.default_rng(seed), np.array([30, 52, 60, 61, 79, 100])
    starts, lengths = random.integers(0, 5000, 40), random.integers(100, 900, 40)
    channels = random.permutation(np.arange(40) % len(keys))
    return np.c_[starts, starts + lengths, keys[channels], random.integers(40, 128, 40), channels]


@each_kind
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.filterwarnings("ignore:moved")
def test_each_note_of_a_random_score_sounds_for_its_whole_length(seed, kind, tmp_path):
    notes = random_notes(seed)
    timed = [on(n, velocity, channel=c, time=start) for start, _, n, velocity, c in notes.tolist()]
    timed += [off(n, channel=c, time=end) for _, end, n, _, c in notes.tolist()]
    timed.sort(key=lambda message: message.time)
    gaps = np.diff([message.time for message in timed], prepend=0).tolist()
    path = save(tmp_path / "a.mid", [m.copy(time=gap) for m, gap in zip(timed, gaps, strict=True)])
    instrument = kind(RATE, noise=0, release_s=0.02, **lasting(kind, 30))

    keys = [Score.from_midi(path, channels=c + 1).render(instrument, 0.5) for c in range(6)]
    assert np.allclose(Score.from_midi(path).render(instrument, 0.5), sum(keys), rtol=0, atol=1e-6)
    for channel, y in enumerate(keys):
        level = levels(y, 0.025)
        ticks = 24 * np.arange(len(level))
        starts, ends = notes[notes[:, 4] == channel, :2].T[:, :, None]
        assert level[((starts + 24 < ticks) & (ticks + 24 < ends)).any(axis=0)].min() > 0.001
        assert not level[((ticks + 24 < starts) | (ends + 72 < ticks)).all(axis=0)].any()


def songs():
    return sorted(OPENMSX.glob("*.mid")) or missing("openttd-openmsx")


@pytest.mark.slow
def test_real_files_are_read_as_mido_reads_them():
    compared = 0
    for path in songs()[::3]:
        try:
            theirs = list(mido.MidiFile(path))
        except mido.KeySignatureError:
            continue
        times = np.cumsum([message.time for message in theirs])
        kept = [n for n, m in enumerate(theirs) if not m.is_meta and m.type != "sysex"]
        ours = read_midi(path)
        ours = ours._replace(messages=[m for m in ours.messages if m.part.channel])  # no resets
        assert [m[2:] for m in ours.messages] == [(*theirs[n].bytes(), 0)[:3] for n in kept]
        assert np.allclose([m.seconds for m in ours.messages], times[kept], rtol=0, atol=1e-6)
        assert ours.seconds == pytest.approx(times[-1])
        compared += 1
    assert compared > 7


@pytest.mark.slow
@each_kind
def test_every_real_file_renders(kind):
    """At the lowest rate, which is the quickest and has the narrowest range."""
    for path in songs():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            y = Score.from_midi(path).render(kind(8000))
        assert len(caught) <= 1
        assert y.std() > 0.003 and abs(y).max() < 10, path


def on_port(number):
    return bytes([0, 0xFF, 0x21, 1, number]) + NOTE + END


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tracks", "limit"),
    [
        (lambda: chunk(b"\0\x90<d" + b"\0<d" * 3_000_000), "500,000 events"),
        (lambda: chunk(NOTE + b"\0\xff\1\0" * 3000) * 200, "500,000 events"),
        (lambda: chunk(NOTE) + chunk(b"") * 70_000, "65,535 tracks"),
        (lambda: chunk(NOTE) + chunk(bytes(2**24), b"JUNK"), "16 MB"),
        (lambda: b"".join(chunk(on_port(n)) for n in range(33)), "33 ports, and the limit is 32"),
        (lambda: chunk(NOTE + b"\xff\xff\xff\x7f" + NOTE[1:]), "from 0 to 43200 s"),
    ],
)
def test_a_file_past_a_limit_is_refused(tracks, limit, tmp_path):
    (tmp_path / "a.mid").write_bytes(header() + tracks())
    with pytest.raises(ValueError, match=f"a.mid.*{limit}"):
        Score.from_midi(tmp_path / "a.mid")


@pytest.mark.parametrize(
    ("chords", "seconds", "limit"),
    [(repeat([]), 0, "250,000"), ([repeat("A4")], 1, "250,000"), (repeat("A4"), 60, "43200 s")],
)
def test_endless_notes_are_refused(chords, seconds, limit):
    with pytest.raises(ValueError, match=limit):
        Score.from_notes(chords, seconds)


def test_music_too_long_for_one_array_is_refused_before_it_is_played():
    with pytest.raises(ValueError, match="use `blocks`"):
        Score.from_notes(["A4"], 40_000).render(Pluck(RATE, 2))
