"""What a processor gets from its engine, and what `help` and pickles show of it."""

import inspect
import pickle
import weakref

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fdfaudio as fdf
from fdfaudio import registry
from fdfaudio.common.stored import PUBLIC_NAMES

RATE = 48_000
X = np.random.default_rng(0).uniform(-1, 1, 500).astype(np.float32)


def chain():
    return fdf.Chain(fdf.Echo(RATE, time_ms=2), fdf.Echo(RATE, time_ms=3))


@pytest.mark.parametrize("name", registry.PROCESSORS)
def test_a_shipped_class_has_its_short_name_and_a_public_one(name):
    assert registry.name_of(kind := registry.find(name)) == name
    assert kind in PUBLIC_NAMES


def test_a_pickle_names_no_module_of_a_processor():
    stored = pickle.dumps(chain())
    assert b"fdfaudio.Echo" in stored
    assert b"fdfaudio.core" not in stored
    assert b"fdfaudio.effects" not in stored
    assert_array_equal(pickle.loads(stored).process(X), chain().process(X))


def test_a_lone_processor_is_its_own_member_and_is_freed_at_once():
    echo = fdf.Echo(RATE)
    assert echo.members == (echo,)
    memory = weakref.ref(echo._engine)
    del echo
    assert memory() is None


@pytest.mark.parametrize(
    "change", [lambda it: it.detach_memory(), lambda it: it.process(X.astype(float))]
)
def test_a_chain_follows_a_member_that_has_moved_to_new_memory(change):
    played = chain()
    played.process(X)
    change(played.members[1])
    played.reset()
    assert_array_equal(played.process(X), chain().process(X))


def test_help_shows_the_parameters():
    shown = inspect.signature(fdf.Tape).parameters
    assert [*shown] == ["sample_rate", "channels", "filter", *fdf.Tape.parameters]
    assert shown["filter"].default == fdf.Tape.default_filter
    assert inspect.getdoc(fdf.Echo.time_ms).endswith("From 0 to 10000 ms. Default: 350.0.")
