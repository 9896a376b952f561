"""Stored data keeps opening: each thing that a release saved goes on as it would have."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fdfaudio as fdf
from fdfaudio.common.stored import carry, layout
from release import subjects
from release.recorded import RELEASES, each, each_release


def running(release):
    return [name for name in release.stems("*.pickle.xz") if name != "values"]


@each(running)
def test_a_pickle_goes_on_where_it_stopped(release, name):
    old = release.unpickled(name)
    saved_again = pickle.loads(pickle.dumps(old))
    y = subjects.go_on(old)
    release.assert_sounds_as(y, f"pickled-{name}")
    assert_array_equal(subjects.go_on(saved_again), y)


@each(lambda release: [n for n in running(release) if n.partition("-")[0] in subjects.kinds()])
def test_a_pickle_keeps_its_settings_and_has_defaults_for_those_that_it_lacks(release, name):
    assert release.unpickled(name).settings == subjects.running()[name].settings


@each(lambda release: [name for name in subjects.USES if f"pickled-{name}" in release.outputs])
def test_a_pickled_value_is_of_the_same_use(release, name):
    y = subjects.USES[name](release.unpickled("values")[name])
    release.assert_sounds_as(y, f"pickled-{name}")


@each_release
def test_pickled_values(release):
    values = release.unpickled("values")
    assert values["metadata"] == fdf.files.Metadata()
    assert values["offset"].delay == pytest.approx(3, abs=0.05)
    assert_allclose(values["design"].b, release.entries("design")["b"])


def test_an_inserted_field_shifts_nothing():
    old = np.array([(1, 2, (3, 4))], layout("mix feedback", ("ramp", layout("target gap"))))
    new = np.full(1, 9, layout("mix gain feedback", ("ramp", layout("start target gap"))))
    carry(old, new)
    assert new.tolist() == [(1, 9, 2, (9, 3, 4))]


@pytest.mark.parametrize("name", ["echo-new", "pluck", "line"])
def test_a_pickle_from_a_later_version_is_refused(name):
    thing = RELEASES[-1].unpickled(name)
    thing = thing._history if name == "line" else thing
    with pytest.raises(ValueError, match=r"format 99.*upgrade"):
        thing.__setstate__(thing.__getstate__() | {"format": 99})


@each(lambda release: release.stems("table*.npz"))
def test_table(release, name):
    y = fdf.delay(subjects.signal(), 1.3, release.folder / f"{name}.npz")
    release.assert_sounds_as(y, name)


@each_release
def test_an_effects_preset(release):
    echo = fdf.load_preset(release.folder / "preset.toml", subjects.RATE, 2)
    release.assert_sounds_as(echo.process(subjects.signal()), "echo-tape")


@each(lambda release: release.stems("preset-*.toml"))
def test_an_instruments_preset(release, name):
    instrument = fdf.load_preset(release.folder / f"{name}.toml", subjects.RATE)
    release.assert_sounds_as(instrument.render(220, 0.15), name)


@each_release
def test_design(release):
    stored = release.entries("design")
    weight = fdf.design.load_weight(release.folder / "design.json")
    assert fdf.error_norm(weight, stored["delay"], stored["b"]) == pytest.approx(stored["error"])
