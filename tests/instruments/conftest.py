import sys

import pytest


@pytest.fixture(autouse=True)
def _kernel_errors_fail(monkeypatch):
    """A C function cannot raise, so a failed bounds check in a processor is only reported."""
    reported = []
    monkeypatch.setattr(sys, "unraisablehook", reported.append)
    yield
    assert not reported
