import pytest

from fdfaudio.common.text import decode

TABLES = ["0,1", "0;1µs", "t,µs\n0,1", "0\xa0s,1\xa0ms", "0,−1\n", "０，１\n", "# é\nmix=1"]
TABLES += ["Время;Задержка\n0;1\n", "时间,延迟\n0,1\n", "# 🎸\n0,1", "0.001,2.5\n" * 2000 + "1,3µs"]
TAGS = ["é", "Café", "©nam", "© 2020", "½", "€5", "“x”", "°±§¶", "ÉTÉ À", "日本語", "\x1b[31mé"]
WIDE = ["utf-16", "utf-16-le", "utf-16-be", "utf-32"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", *WIDE])
def test_short_texts_are_not_misread(encoding):
    for text in TABLES if encoding in WIDE else TABLES + TAGS:
        data = text.encode(encoding, "replace")
        assert decode(data) == data.decode(encoding)


@pytest.mark.parametrize("encoding", ["cp1251", "cp932", "cp1250"])
def test_ascii_survives_any_windows_code_page(encoding):
    for padding in ("", " "):
        data = f"# Ѓ、ť{padding}\n0,1\n".encode(encoding, "ignore")
        assert decode(data).endswith("\n0,1\n")
