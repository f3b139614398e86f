"""Outputs to links, FIFOs, devices and impossible places. Each is made in a temporary folder."""

import errno
import os
import stat
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from holter.cli import main
from holter.formats import InputError
from holter.outputs.atomic import check_writable, refuse_to_overwrite, replacing
from holter.outputs.recorder import prepare_folder

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX links and FIFOs")


def write(target, text="new"):
    with replacing(target) as scratch:
        scratch.write_text(text)


def names_in(folder):
    return sorted(file.name for file in folder.iterdir())


def make_node(path, file_type, device=0):
    try:
        os.mknod(path, file_type | 0o600, device)
    except OSError:
        pytest.skip("needs permission to make device nodes")
    return path


@pytest.fixture
def rr_file(tmp_path):
    file = tmp_path / "rr.txt"
    file.write_text("0.8\n" * 50)
    return file


@pytest.fixture
def fifo(tmp_path):
    os.mkfifo(tmp_path / "fifo")
    return tmp_path / "fifo"


@pytest.fixture
def reader(fifo):
    """The FIFO's reading end, which never blocks."""
    descriptor = os.open(fifo, os.O_RDONLY | os.O_NONBLOCK)
    yield descriptor
    os.close(descriptor)


@pytest.mark.parametrize("exists", [True, False])
def test_links_are_kept_and_their_file_is_replaced(tmp_path, exists):
    file = tmp_path / "elsewhere" / "file"
    file.parent.mkdir()
    if exists:
        file.write_text("old")
    (tmp_path / "inner").symlink_to("elsewhere/file")
    (tmp_path / "outer").symlink_to("inner")
    check_writable(tmp_path / "outer")
    assert file.exists() == exists
    with replacing(tmp_path / "outer") as scratch:
        assert scratch.parent.samefile(file.parent)
        scratch.write_text("new")
    assert os.readlink(tmp_path / "outer") == "inner"
    assert os.readlink(tmp_path / "inner") == "elsewhere/file"
    assert file.read_text() == "new"
    assert names_in(file.parent) == ["file"]


def test_an_error_leaves_a_linked_file_as_it_was(tmp_path):
    (tmp_path / "file").write_text("old")
    (tmp_path / "link").symlink_to("file")
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "link") as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert (tmp_path / "link").read_text() == "old"
    assert names_in(tmp_path) == ["file", "link"]


@pytest.mark.parametrize("protected", ["rr.txt", "100.atr"])
def test_an_input_or_a_record_behind_a_link_is_protected(tmp_path, rr_file, capsys, protected):
    (tmp_path / "100.atr").write_text("0.8\n" * 50)
    link = tmp_path / "report.html"
    link.symlink_to(protected)
    assert main(["report", str(rr_file), "--rr", "-o", str(link)]) == 2
    assert "would be overwritten" in capsys.readouterr().err
    assert link.read_text() == "0.8\n" * 50


def test_a_report_goes_through_a_fifo(tmp_path, rr_file, fifo):
    command = [sys.executable, "-m", "holter", "report", rr_file, "--rr", "-o", fifo]
    with (
        subprocess.Popen(["cat", fifo], stdout=subprocess.PIPE) as cat,
        ThreadPoolExecutor() as pool,
    ):
        try:
            page = pool.submit(cat.stdout.read)
            subprocess.run(command, check=True, capture_output=True, timeout=180)
            assert page.result(10).startswith(b"<!DOCTYPE html>")
            assert page.result().endswith(b"</html>\n")
        finally:
            cat.kill()
    assert fifo.is_fifo()
    assert names_in(tmp_path) == ["fifo", "rr.txt"]


def test_checking_a_fifo_needs_no_reader(fifo):
    with ThreadPoolExecutor() as pool:
        check = pool.submit(check_writable, fifo)
        try:
            check.result(10)
        finally:
            os.close(os.open(fifo, os.O_RDONLY | os.O_NONBLOCK))  # This frees a blocked check.
    assert fifo.is_fifo()


def test_a_fifo_gets_a_whole_output_or_nothing(tmp_path, fifo, reader, monkeypatch):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    (tmp_path / "link").symlink_to(fifo)
    with pytest.raises(KeyboardInterrupt), replacing(fifo) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    write(tmp_path / "link", "whole")
    assert os.read(reader, 100) == b"whole"
    assert names_in(tmp_path / "scratch") == []


def test_a_fifo_that_is_closed_early_is_an_error(fifo):
    with ThreadPoolExecutor() as pool:
        pool.submit(lambda: fifo.open("rb").close())
        with pytest.raises(InputError, match="its reader closed it"):
            write(fifo, "x" * 4_000_000)  # more than a FIFO holds


def test_a_fifo_without_permission_is_refused_before_the_work(fifo, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # Root may write to anything.
    with pytest.raises(InputError, match="permission to write"):
        check_writable(fifo)


@pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's device numbers")
def test_a_character_device_is_written_to_and_kept(tmp_path):
    null = make_node(tmp_path / "null", stat.S_IFCHR, os.makedev(1, 3))
    full = make_node(tmp_path / "full", stat.S_IFCHR, os.makedev(1, 7))
    try:
        null.write_text("")
    except PermissionError:
        pytest.skip("needs a temporary folder that allows devices")
    check_writable(null)
    write(null)
    with pytest.raises(InputError, match=r"full \(No space left"):
        write(full)
    assert null.is_char_device() and full.is_char_device()
    assert names_in(tmp_path) == ["full", "null"]


def test_a_link_to_redirected_standard_output_adds_to_it(tmp_path, rr_file):
    log = tmp_path / "log"
    log.write_bytes(b"earlier\n")
    (tmp_path / "stdout").symlink_to(log)
    command = [sys.executable, "-m", "holter", "report", rr_file, "--rr", "-o", tmp_path / "stdout"]
    with log.open("ab") as stdout:
        subprocess.run(command, stdout=stdout, check=True, timeout=180)
    page, summary = log.read_bytes().split(b"</html>\n")
    assert page.startswith(b"earlier\n<!DOCTYPE html>")
    assert b"Summary:" in summary


@pytest.mark.parametrize(
    ("file_type", "name"),
    [(stat.S_IFDIR, "a folder"), (stat.S_IFSOCK, "a socket"), (stat.S_IFBLK, "a block device")],
)
def test_other_file_types_are_refused(tmp_path, file_type, name):
    target = tmp_path / "target"
    if file_type == stat.S_IFDIR:
        target.mkdir()
    else:
        make_node(target, file_type)  # Device number 0 belongs to no disk.
    for attempt in (write, check_writable, lambda path: refuse_to_overwrite(path, [])):
        with pytest.raises(InputError, match=f"target is {name}; choose another name"):
            attempt(target)
    assert stat.S_IFMT(target.stat().st_mode) == file_type


@pytest.mark.parametrize("command", ["report", "analyze"])
@pytest.mark.parametrize(
    ("place", "advice"),
    [
        ("rr.txt/out", "rr.txt is a file, not a folder"),
        ("rr.txt/deeper/out", "rr.txt is a file, not a folder"),
        pytest.param("x" * 300, "shorter name", id="long"),
        pytest.param("new/" + "x" * 300, "shorter name", id="long in a new folder"),
        ("loop", "repair the symbolic links"),
        ("broken/out", "leads through folders only"),
    ],
)
def test_an_impossible_place_gets_its_own_cure(tmp_path, rr_file, capsys, command, place, advice):
    (tmp_path / "loop").symlink_to("loop")
    (tmp_path / "broken").symlink_to("missing")
    assert main([command, str(rr_file), "--rr", "--out", str(tmp_path / place)]) == 2
    line = capsys.readouterr().err.splitlines()[-1]
    assert advice in line
    assert "some space" not in line


@pytest.mark.parametrize(
    ("number", "advice"),
    [
        (errno.ENOSPC, "free some space"),
        (errno.EACCES, "permission to write"),
        (errno.EROFS, "not read-only"),
        (errno.ENOENT, "can hold new files"),
        (errno.EIO, "; choose another place"),
    ],
)
def test_the_cure_fits_the_error(tmp_path, monkeypatch, number, advice):
    def fail(*_, **__):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(Path, "mkdir", fail)
    for attempt in (write, check_writable, prepare_folder):
        with pytest.raises(InputError, match=advice) as caught:
            attempt(tmp_path / "new" / "out")
        assert os.strerror(number) in str(caught.value)
