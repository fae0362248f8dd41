import errno
import fcntl

import pytest

import decomp
from tests.newsvendor import newsvendor


@pytest.mark.parametrize("number", [524, errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_gets_a_warning_and_a_checkpoint(number, tmp_path, monkeypatch, capsys):
    def refuse(*_):
        raise OSError(number, "no locks")

    monkeypatch.setattr(fcntl, "flock", refuse)
    result = decomp.solve(newsvendor(), method="benders", checkpoint=str(tmp_path), verbose=True)
    assert result.status == "optimal" and (tmp_path / "checkpoint.npz").exists()
    assert "this file system has no locks" in capsys.readouterr().err
