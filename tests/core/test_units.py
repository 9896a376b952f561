"""The table of units."""

import pytest

from fdfaudio.core.units import UNITS, conversions, parse_value


@pytest.mark.parametrize(
    ("text", "symbol", "expected"),
    [
        ("2", "ms", 2),
        ("0.5 sec", "ms", 500),
        ("250µs", "ms", 0.25),
        ("96samples", "ms", 2),
        ("34.3cm", "ms", 1),
        ("1:30", "s", 90),
        ("2min", "s", 120),
        ("44.1k", "Hz", 44_100),
        ("192k", "kbit/s", 192),
        ("36km/h", "m/s", 10),
        ("10 feet", "m", 3.048),
        ("-3dBFS", "dB", -3),
        ("50ct", "st", 0.5),
        ("-1oct", "st", -12),
        ("40%", "", 0.4),
        ("3smp", "smp", 3),
    ],
)
def test_a_typed_value_is_converted(text, symbol, expected):
    assert parse_value(text, symbol, 48_000) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "symbol"), [("3m", "s"), ("3ms", "Hz"), ("3dB", ""), ("3%", "ms")]
)
def test_a_unit_of_another_quantity_is_refused(text, symbol):
    with pytest.raises(ValueError, match="unknown unit"):
        parse_value(text, symbol)


@pytest.mark.parametrize("symbol", ["", *UNITS])
def test_plugins_convert_as_the_library_does(symbol):
    for spelling, factor, is_per_rate in conversions(symbol):
        expected = parse_value(f"1.5{spelling}", symbol, 44_100)
        assert 1.5 * factor / (44_100 if is_per_rate else 1) == pytest.approx(expected, rel=1e-13)
