"""Pickles name a class as users import it, and hold its fields by name."""

import copy
import pickle
from dataclasses import dataclass, field
from importlib import import_module
from typing import NamedTuple

import pytest

import fdfaudio as fdf
from fdfaudio.common.stored import PUBLIC_NAMES, pickled_as


@pickled_as(f"{__name__}.Public")
class Pair(NamedTuple):
    left: int
    right: int = 2


@pickled_as(f"{__name__}.Frozen")
@dataclass(frozen=True)
class Frozen:
    value: int
    derived: int = field(init=False, default=3)


@pickled_as(f"{__name__}.Plain")
@dataclass
class Plain:
    value: int


class Derived(Plain):
    pass


Public = Pair


@pytest.mark.parametrize("it", [Pair(1), Frozen(1), Plain(1), Derived(1)])
def test_it_comes_back_equal(it):
    for other in (pickle.loads(pickle.dumps(it)), copy.copy(it), copy.deepcopy(it)):
        assert (type(other), other) == (type(it), it)


def test_the_pickle_holds_the_public_name_and_the_field_names():
    stored = pickle.dumps(Pair(1))
    assert b"Pair" not in stored
    assert b"Public" in stored
    assert b"left" in stored


def test_every_public_name_leads_to_its_class():
    for package in (fdf, fdf.instruments, fdf.design):
        for name in dir(package):
            getattr(package, name)
    for kind, name in PUBLIC_NAMES.copy().items():
        package, _, attribute = name.rpartition(".")
        assert getattr(import_module(package), attribute) is kind
