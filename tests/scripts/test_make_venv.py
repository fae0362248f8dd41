import pytest

import make_venv


def test_an_environment_behind_a_link_is_left_as_it_is(tmp_path, monkeypatch):
    (tmp_path / "shared").mkdir()
    (tmp_path / "shared" / "pyvenv.cfg").write_text("kept")
    (tmp_path / ".venv").symlink_to("shared")
    monkeypatch.setattr(make_venv, "VENV", tmp_path / ".venv")
    with pytest.raises(SystemExit, match="Remove the link"):
        make_venv.install()
    assert (tmp_path / "shared" / "pyvenv.cfg").read_text() == "kept"
