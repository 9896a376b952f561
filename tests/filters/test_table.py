import copy
import json

import numpy as np
import pytest

from fdfaudio import FilterTable

LINEAR = [[1, 0], [0.5, 0.5], [0, 1]]


def write(path, rows=LINEAR, **header):
    header = {"format": "fdfaudio filter table", "version": 1} | header
    np.savez(path, header=json.dumps(header), rows=rows)


def test_a_table_survives_saving_under_any_name(tmp_path):
    table = FilterTable.shipped("hinf8")
    table.save(tmp_path / "my table")
    loaded = FilterTable.load(tmp_path / "my table")
    assert loaded == table != FilterTable.shipped("hinf16")
    assert (loaded.taps, loaded.phases, loaded.weight) == (8, 256, table.weight)


def test_the_documented_format_loads(tmp_path):
    write(tmp_path / "linear.npz")
    skip, taps = FilterTable.load(tmp_path / "linear.npz").taps_at(7.125)
    assert (skip, taps.tolist()) == (7, [0.875, 0.125])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"version": 4}, "newer"),
        ({"format": "other"}, "format"),
        ({"weight": {"poles": 3}}, "not a usable"),
        ({"rows": [[1, 0], [0.6, 0.6], [0, 1]]}, "gain of 1.2"),
        ({"rows": [[1, 0], [np.nan, 0], [0, 1]]}, "finite"),
        ({"rows": [[0.9, 0], [0, 1]]}, "unit impulses"),
        ({"rows": [[1, 0, 0], [0, 1, 0]]}, "even"),
        ({"rows": [1, 0]}, "two dimensions"),
        ({"rows": np.array(LINEAR, dtype=object)}, "pickle"),
    ],
)
def test_a_bad_table_names_its_cause(tmp_path, changes, cause):
    write(tmp_path / "bad.npz", **changes)
    with pytest.raises(ValueError, match=rf"bad\.npz.*{cause}"):
        FilterTable.load(tmp_path / "bad.npz")


def test_damage_anywhere_is_a_clear_error_or_harmless(tmp_path):
    table, path = FilterTable(LINEAR, error=0.25), tmp_path / "table.npz"
    table.save(path)
    whole = path.read_bytes()
    for place in range(len(whole)):
        flipped = whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :]
        for data in whole[:place], flipped:
            path.write_bytes(data)
            try:
                assert FilterTable.load(path) == table
            except ValueError as error:
                assert "filter table" in str(error)


def test_rows_cannot_be_changed():
    table = FilterTable.shipped("hinf8")
    for each in table, copy.deepcopy(table):
        with pytest.raises(ValueError, match="read-only"):
            each.rows[1, 1] = 0
