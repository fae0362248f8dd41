import pytest

from decomp import InputError, compare, solve
from decomp.tools.starters import init
from tests.commands import decomp
from tests.data_files import KINDS


@pytest.mark.thorough(keep=2)
@pytest.mark.parametrize("kind", [*KINDS, "pyomo"])
@pytest.mark.usefixtures("compiled_at_once")
def test_a_starter_is_solved_and_compared_as_it_is(tmp_path, kind):
    path = init(kind, tmp_path)
    assert solve(path).status == "optimal"
    assert len(compare(path).rows) > 1


def test_other_spellings_of_a_kind_are_taken_and_a_misspelt_one_is_answered(tmp_path):
    assert init("Closed_Loop", tmp_path).name == "my-closed-loop.toml"
    assert init("python", tmp_path / "a.py").read_text() == init("module", tmp_path / "new/b.py").read_text()
    with pytest.raises(InputError, match='Did you mean "network"'):
        init("netwrk", tmp_path)
    with pytest.raises(InputError, match=r"should end in \.py"):
        init("pyomo", tmp_path / "model.toml")


def test_the_command_says_what_to_run_next_and_never_overwrites(tmp_path):
    assert (
        "decomp solve 'my plant.toml'"
        in decomp("init", "ripple", "--out", "my plant.toml", cwd=tmp_path).stdout
    )
    (tmp_path / "my plant.toml").write_text("mine")
    (tmp_path / "link.toml").symlink_to("nowhere")
    for name in ("my plant.toml", "link.toml"):
        with pytest.raises(InputError, match="exists already"):
            init("ripple", tmp_path / name)
    assert (tmp_path / "my plant.toml").read_text() == "mine"
    assert not (tmp_path / "nowhere").exists()
