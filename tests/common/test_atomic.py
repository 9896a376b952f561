import errno
import os

import pytest

from fdfaudio.common.atomic import replacing


def test_the_target_changes_only_at_the_end_and_keeps_its_permissions(tmp_path):
    target = tmp_path / "a.txt"
    target.write_text("old")
    target.chmod(0o600)
    mode = target.stat().st_mode
    with replacing(target) as draft:
        draft.write_text("new")
        assert target.read_text() == "old"
    assert (target.read_text(), target.stat().st_mode) == ("new", mode)
    assert list(tmp_path.iterdir()) == [target]


@pytest.mark.skipif(os.name == "nt", reason="links need privileges")
def test_a_link_is_written_through(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "real")
    with replacing(tmp_path / "link") as draft:
        draft.write_text("new")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "real").read_text() == "new"


def test_a_file_that_appears_meanwhile_is_not_replaced(tmp_path):
    target = tmp_path / "a.txt"
    with pytest.raises(FileExistsError), replacing(target, overwrite=False) as draft:
        draft.write_text("ours")
        target.write_text("theirs")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["theirs"]


def test_errors_name_the_target_and_not_the_draft(tmp_path):
    target = tmp_path / "a.txt"
    with pytest.raises(FileExistsError) as unwritten, replacing(target) as draft:
        draft.mkdir()
    with pytest.raises(OSError) as full, replacing(target):
        raise OSError(errno.ENOSPC, "No space left on device")
    assert unwritten.value.filename == full.value.filename == str(target)


def test_a_folder_or_a_missing_folder_is_refused_at_once(tmp_path):
    with pytest.raises(IsADirectoryError), replacing(tmp_path):
        pytest.fail("entered")
    with pytest.raises(FileNotFoundError, match="no such folder"), replacing(tmp_path / "x" / "a"):
        pytest.fail("entered")


def test_a_new_file_has_the_usual_permissions(tmp_path):
    (tmp_path / "usual").touch()
    with replacing(tmp_path / "new"):
        pass
    assert (tmp_path / "new").stat().st_mode == (tmp_path / "usual").stat().st_mode
