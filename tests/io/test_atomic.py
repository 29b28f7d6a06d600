import errno
import os

import pytest

from contour_index.core.errors import OutputError, SettingsError
from contour_index.io.atomic import check_outputs, write_atomic, write_together


def test_a_written_file_has_ordinary_permissions_and_leaves_nothing_else(tmp_path):
    (tmp_path / "plain").write_bytes(b"x")
    long_name = tmp_path / ("n" * 255)
    write_atomic(long_name, b"new")
    assert long_name.read_bytes() == b"new"
    assert long_name.stat().st_mode == (tmp_path / "plain").stat().st_mode
    assert len(list(tmp_path.iterdir())) == 2


def test_replacing_keeps_permissions_and_writes_through_a_link(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.write_bytes(b"old")
    target.chmod(0o600)
    link.symlink_to(target)
    write_atomic(link, b"new")
    assert link.is_symlink()
    assert (target.read_bytes(), target.stat().st_mode & 0o777) == (b"new", 0o600)


def test_a_disk_that_fills_at_the_second_file_leaves_the_first_as_it_was(tmp_path, monkeypatch):
    (tmp_path / "a").write_bytes(b"old")
    calls = []

    def fsync(descriptor):
        calls.append(descriptor)
        if len(calls) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(OutputError, match="b cannot be written: the disk is full"):
        write_together({tmp_path / "a": b"new", tmp_path / "b": b"new"})
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"a": b"old"}


def test_an_existing_output_needs_overwrite(tmp_path):
    (tmp_path / "out").write_bytes(b"x")
    with pytest.raises(OutputError, match="--overwrite"):
        check_outputs([None, tmp_path / "out"], [None], overwrite=False)
    check_outputs([tmp_path / "out"], [], overwrite=True)
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


@pytest.mark.parametrize("link", ["symlink_to", "hardlink_to"])
def test_an_input_is_never_an_output_even_through_a_link(tmp_path, link):
    (tmp_path / "in").write_bytes(b"x")
    getattr(tmp_path / "out", link)(tmp_path / "in")
    with pytest.raises(OutputError, match="never replaced"):
        check_outputs([tmp_path / "out"], [tmp_path / "in"], overwrite=True)


def test_two_outputs_may_not_be_one_file(tmp_path):
    (tmp_path / "sub").mkdir()
    with pytest.raises(SettingsError, match="two outputs"):
        check_outputs([tmp_path / "a", tmp_path / "sub/../a"], [], overwrite=True)


@pytest.mark.parametrize(
    ("name", "cause"), [("gone/out", "does not exist"), (".", "is a folder"), ("n" * 300, "too long")]
)
def test_a_place_that_cannot_be_written_is_named_before_any_work(tmp_path, name, cause):
    with pytest.raises(OutputError, match=cause):
        check_outputs([tmp_path / name], [], overwrite=True)


def test_ctrl_c_between_two_files_puts_the_old_back_and_takes_the_new_away(tmp_path, monkeypatch):
    (tmp_path / "old").write_bytes(b"old")
    replace = os.replace

    def interrupted(source, target):
        if target == tmp_path / "last":
            raise KeyboardInterrupt
        replace(source, target)

    monkeypatch.setattr(os, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_together({tmp_path / name: b"new" for name in ("old", "new", "last")})
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"old": b"old"}
