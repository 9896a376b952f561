"""Stored data keeps opening: each thing that the release saved goes on as it would have."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fdfaudio as fdf
from fdfaudio.common.stored import carry, layout
from release import subjects
from release.recorded import FOLDER, assert_sounds_as, entries, unpickled

RUNNING = sorted({p.name.partition(".")[0] for p in FOLDER.glob("*.pickle.xz")} - {"values"})


@pytest.mark.parametrize("name", RUNNING)
def test_a_pickle_goes_on_where_it_stopped(name):
    old = unpickled(name)
    saved_again = pickle.loads(pickle.dumps(old))
    y = subjects.go_on(old)
    assert_sounds_as(y, f"pickled-{name}")
    assert_array_equal(subjects.go_on(saved_again), y)


@pytest.mark.parametrize("name", ["echo-tape", "echo-new", "doppler", "pluck", "reed"])
def test_controls_that_a_pickle_lacks_have_their_defaults(name):
    old = unpickled(name)
    known = {parameter["name"] for parameter in entries("parameters")[name.partition("-")[0]]}
    defaults = old.defaults()
    assert old.settings == defaults | {name: getattr(old, name) for name in known}


def test_pickled_values():
    values = unpickled("values")
    assert_sounds_as(subjects.go_on(values["partial"](subjects.RATE, 2)), "pickled-partial")
    assert values["metadata"] == fdf.files.Metadata()
    assert values["offset"].delay == pytest.approx(3, abs=0.05)
    assert_allclose(values["design"].b, entries("design")["b"])


def test_an_inserted_field_shifts_nothing():
    old = np.array([(1, 2, (3, 4))], layout("mix feedback", ("ramp", layout("target gap"))))
    new = np.full(1, 9, layout("mix gain feedback", ("ramp", layout("start target gap"))))
    carry(old, new)
    assert new.tolist() == [(1, 9, 2, (9, 3, 4))]


@pytest.mark.parametrize("name", ["echo-new", "pluck", "line"])
def test_a_pickle_from_a_later_version_is_refused(name):
    thing = unpickled(name)
    thing = thing._history if name == "line" else thing
    with pytest.raises(ValueError, match=r"format 99.*upgrade"):
        thing.__setstate__(thing.__getstate__() | {"format": 99})


def test_table():
    assert_sounds_as(fdf.delay(subjects.signal(), 1.3, FOLDER / "table.npz"), "table")


def test_preset():
    echo = fdf.load_preset(FOLDER / "preset.toml", subjects.RATE, 2)
    assert_sounds_as(echo.process(subjects.signal()), "echo-tape")


def test_design():
    stored = entries("design")
    weight = fdf.design.load_weight(FOLDER / "design.json")
    assert fdf.error_norm(weight, stored["delay"], stored["b"]) == pytest.approx(stored["error"])
