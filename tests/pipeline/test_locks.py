import errno
import fcntl
import socket
import subprocess

import pytest

from icualarms.errors import InputError
from icualarms.runtime.locks import lock_results


@pytest.fixture
def no_flock(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", refuse)


def test_a_second_run_cannot_take_the_folder(tmp_path, capsys):
    lock_results(tmp_path)
    with pytest.raises(InputError, match="another run"):
        lock_results(tmp_path)
    assert not capsys.readouterr().err


@pytest.mark.usefixtures("no_flock")
def test_without_flock_there_is_a_warning_and_still_a_lock(tmp_path, capsys):
    lock_results(tmp_path)
    assert "no flock" in capsys.readouterr().err
    with pytest.raises(InputError, match=r"another run.*delete .*\.lock\.holder"):
        lock_results(tmp_path)


@pytest.mark.usefixtures("no_flock")
def test_without_flock_only_this_hosts_dead_run_is_taken_over(tmp_path):
    with subprocess.Popen(["true"]) as ended:
        pass
    holder = tmp_path / ".lock.holder"
    holder.write_text(f"another-node {ended.pid}\n")
    with pytest.raises(InputError, match="another-node"):
        lock_results(tmp_path)
    holder.write_text(f"{socket.gethostname()} {ended.pid}\n")
    lock_results(tmp_path)
    assert str(ended.pid) not in holder.read_text().split()
