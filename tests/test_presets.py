import pytest

import fdfaudio as fdf
from fdfaudio.cli.options import build_effect
from fdfaudio.effects import EFFECTS
from fdfaudio.presets import SHIPPED
from support import invoke

VERSION_1 = """\
version = 1
effect = "echo"
time = "0.2s"
low_cut_hz = 80
ping_pong = true
transition = "crossfade"
"""
ITS_SETTINGS = {"time_ms": 200, "low_cut_hz": 80, "ping_pong": True, "transition": "crossfade"}


@pytest.mark.parametrize("name", SHIPPED)
def test_shipped_presets_are_listed_printed_and_saved_whole(name, tmp_path):
    effect, path = fdf.load_preset(name, 48_000), tmp_path / "copy.toml"
    assert effect.settings != effect.defaults()
    assert name in invoke("presets").output
    path.write_text(invoke("presets", name).output)
    assert fdf.load_preset(path, 48_000).settings == effect.settings
    fdf.save_preset(effect, path)
    assert fdf.load_preset(path, 44_100).settings == effect.settings


def test_every_effect_has_a_preset():
    assert {type(fdf.load_preset(name, 8000)) for name in SHIPPED} == set(EFFECTS.values())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("case", [str.lower, str.upper, str.title])
def test_files_as_people_save_them(tmp_path, encoding, newline, case):
    path = tmp_path / "mine.toml"
    path.write_text(case("# très bien\n" + VERSION_1), encoding=encoding, newline=newline)
    assert fdf.load_preset(path, 48_000).settings == fdf.Echo.defaults() | ITS_SETTINGS


def test_a_file_pasted_from_a_web_page(tmp_path):
    pasted = VERSION_1.replace("= 1", '= "1"').replace(" ", "\N{NO-BREAK SPACE}")
    (tmp_path / "mine.toml").write_text(pasted, encoding="utf-8")
    assert fdf.load_preset(tmp_path / "mine.toml", 48_000).time_ms == 200


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (VERSION_1 + "fedback = 0.2", "no parameter 'fedback': did you mean 'feedback'"),
        (VERSION_1 + "mix = 2", "mix must be from 0 to 1"),
        (VERSION_1 + "mix = [1]", "mix must be a number"),
        (VERSION_1 + "mix = 0,5", "line 7"),
        (VERSION_1 + "time_ms = 5", "time_ms twice"),
        (VERSION_1 + "Time = 5", "twice"),
        (VERSION_1.replace("= 1", "= 2"), "version 2"),
        (VERSION_1.replace("echo", "eccho"), "did you mean 'echo'"),
        ("", "names no effect"),
    ],
)
def test_a_bad_file_is_named_with_the_cause(tmp_path, text, cause):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(ValueError, match=rf"mine\.toml: .*{cause}"):
        fdf.load_preset(tmp_path / "mine.toml", 48_000)


def test_flags_win_over_a_preset():
    options = {"preset": "dotted-eighth", "filter": "hinf8", "time_ms": "90ms", "ping_pong": False}
    echo = build_effect(fdf.Echo, 48_000, 2, options)
    assert (echo.time_ms, echo.note, echo.ping_pong, echo.feedback) == (90, "off", False, 0.45)


def test_a_preset_must_exist_and_suit_the_effect():
    with pytest.raises(ValueError, match="did you mean 'slapback'"):
        fdf.load_preset("slapbak", 48_000)
    with pytest.raises(ValueError, match="for flanger, not for echo"):
        build_effect(fdf.Echo, 48_000, 2, {"preset": "jet", "filter": "hinf8"})
