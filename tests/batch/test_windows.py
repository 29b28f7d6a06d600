"""What Windows does differently, simulated on any system."""

import errno
import io
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import click.core
import psutil
import pytest

from contour_index.cli import main as entry
from tests.batch.runs import QUICK, column, square

BATCH = ("batch", "in", "-o", "r.csv", "--long", "l.csv", "--html", "r.html", *QUICK)


def files_here():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@pytest.fixture
def windows_ci(monkeypatch):
    """Run the program with no shell to expand its words, and its output redirected in Windows-1252."""

    def run(*words):
        out, err = (io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True) for _ in range(2))
        with monkeypatch.context() as patch:
            patch.setattr(sys, "argv", ["ci", *words])
            patch.setattr(sys, "stdout", out)
            patch.setattr(sys, "stderr", err)
            patch.setattr(entry, "sys", SimpleNamespace(**vars(sys) | {"platform": "win32"}))
            patch.setattr(click.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
            with pytest.raises(SystemExit):
                entry.main()
        return out.buffer.getvalue().decode(), err.buffer.getvalue().decode()

    return run


@pytest.fixture
def held_open(monkeypatch):
    """Windows neither replaces nor deletes a file that is open or read-only. Names added here are open."""
    names = set()

    def guarded(function):
        def call(*paths, **more):
            path = Path(paths[-1]).absolute()
            is_open = path.name in names or str(path) in (file.path for file in psutil.Process().open_files())
            # On Windows, filelock deletes its own file once it has closed it.
            is_open &= path.suffix != ".lock"
            if is_open or (path.exists() and not path.stat().st_mode & 0o200):
                raise PermissionError(errno.EACCES, "Access is denied")
            return function(*paths, **more)

        return call

    for name in ("replace", "unlink"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))
    return names


@pytest.mark.parametrize("name", ["heart[1].png", "heart[12].png", "heart$N.png"])
def test_a_name_is_not_expanded_into_another_files(windows_ci, monkeypatch, name):
    monkeypatch.setenv("N", "1")
    square("heart1.png", 40)
    assert f"{name} does not exist" in windows_ci("estimate", name)[1]
    square(name, 60)
    assert "3,600 px²" in windows_ci("estimate", name, *QUICK)[0]


def test_stars_and_the_home_folder_are_still_expanded(windows_ci, monkeypatch, tmp_path):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    square("day1/a.png", 40)
    square("day[1]/a.png", 60)
    assert "3,600 px²" in windows_ci("estimate", "~/day[1]/*.png", *QUICK)[0]


def test_redirected_output_keeps_its_symbols_and_names(windows_ci):
    square("心臓.png")
    shown = windows_ci("estimate", "心臓.png", *QUICK)[0]
    assert "心臓.png" in shown
    assert "ε" in shown
    assert "Łódź.png does not exist" in windows_ci("estimate", "Łódź.png")[1]


def test_a_refused_batch_leaves_no_journal(ci, squares, held_open):
    Path("r.csv").write_text("mine")
    assert "already exists" in ci(*BATCH).stderr
    assert files_here() == {"r.csv": b"mine"}


def test_a_read_only_target_leaves_no_temporary_file(ci, held_open):
    square("a.png")
    Path("r.csv").write_text("mine")
    Path("r.csv").chmod(0o444)
    before = files_here()
    assert "read-only" in ci("estimate", "a.png", "--csv", "r.csv", "--overwrite", *QUICK).stderr
    assert files_here() == before


@pytest.mark.parametrize("name", ["l.csv", "r.html"])
def test_a_file_opened_in_excel_during_the_run_leaves_every_output_as_it_was(
    ci, squares, measured, held_open, name
):
    ci(*BATCH)
    square("in/d.png", 70)
    before = files_here()
    held_open.add(name)
    assert f"{name} cannot be written" in ci(*BATCH, "--resume").stderr
    assert files_here() | {".r.csv.journal": b""} == before | {".r.csv.journal": b""}
    held_open.clear()
    assert ci(*BATCH, "--resume").exit_code == 0
    assert column("r.csv", "area") == ["1600", "2500", "3600", "4900"]
    assert measured == ["a.png", "b.png", "c.png", "d.png"]


def test_a_file_already_open_in_excel_is_named_before_any_work(ci, squares, measured, monkeypatch):
    Path("l.csv").write_text("mine")
    plain_open = Path.open

    def open_unless_held(path, mode="r", *more, **named):
        if path.name == "l.csv" and mode != "rb":
            raise PermissionError(errno.EACCES, "Permission denied")
        return plain_open(path, mode, *more, **named)

    monkeypatch.setattr(Path, "open", open_unless_held)
    assert "Close any program that has it open" in ci(*BATCH, "--overwrite").stderr
    assert (measured, files_here()) == ([], {"l.csv": b"mine"})
