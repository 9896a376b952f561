import doctest

import numpy as np
import pytest

import fdfaudio as fdf

NAMES = ["DelayLine", "Resampler", "add_at", "delay", "resample", "sample_at", "varispeed"]


@pytest.mark.parametrize("name", NAMES)
def test_the_example_gives_what_it_shows(name):
    subject = getattr(fdf, name)
    example = doctest.DocTestParser().get_doctest(
        subject.__doc__, {"np": np, name: subject}, name, None, 0
    )
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
