import errno
import json
import os
import stat
import sys
import threading
import time

import pytest

import sspca
from sspca.solver.run import replacing
from tests.calls import noise

X = noise(45)[0]
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="POSIX modes and folders")


@pytest.fixture
def file(tmp_path):
    (tmp_path / "file").write_bytes(b"old")
    return tmp_path / "file"


def refuse_renaming(monkeypatch, times):
    refusals, replace = [PermissionError(errno.EACCES, "Access is denied")] * times, os.replace

    def refusing(*paths):
        if refusals:
            raise refusals.pop()
        replace(*paths)

    monkeypatch.setattr(os, "replace", refusing)
    monkeypatch.setattr(time, "sleep", lambda _: None)


@pytest.mark.filterwarnings("error")
def test_the_last_save_outlasts_a_reader_that_holds_the_checkpoint(tmp_path, short_batches):
    """Only Windows minds the reader."""
    path, closers = tmp_path / "run.json", []

    def hold_and_stop(_):
        closers.append(threading.Timer(0.3, path.open().close))
        closers[-1].start()
        raise StopIteration

    sspca.fit(X, 6, 2, checkpoint=path, callback=hold_and_stop)
    closers[0].join()
    assert json.loads(path.read_text())["content"]["problems"]


def test_a_refused_renaming_is_tried_again(file, monkeypatch):
    refuse_renaming(monkeypatch, 3)
    replacing.replace_file(file, b"new")
    assert file.read_bytes() == b"new"


def test_a_lasting_refusal_raises_and_leaves_the_old_file_alone(file, monkeypatch):
    refuse_renaming(monkeypatch, 1000)
    with pytest.raises(PermissionError):
        replacing.replace_file(file, b"new")
    assert (os.listdir(file.parent), file.read_bytes()) == (["file"], b"old")


@posix_only
@pytest.mark.parametrize("mode", [0o600, 0o666])
def test_the_file_keeps_its_mode_and_group(file, mode):
    group = 12345 if os.geteuid() == 0 else max([os.getegid(), *os.getgroups()])
    os.chown(file, -1, group)
    file.chmod(mode)
    replacing.replace_file(file, b"new")
    assert (stat.S_IMODE(file.stat().st_mode), file.stat().st_gid) == (mode, group)


@posix_only
def test_the_content_is_synced_before_the_renaming_and_the_folder_after(file, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda opened: synced.append((os.fstat(opened).st_ino, file.read_bytes())))
    replacing.replace_file(file, b"new")
    assert synced == [(file.stat().st_ino, b"old"), (file.parent.stat().st_ino, b"new")]
