"""The first release's data files and checkpoints of the papers' models give the right answers today."""

import shutil
from pathlib import Path

import pytest

import decomp
from tests.formats.model_jobs import JOBS

FOLDER = Path(__file__).parents[1] / "formats" / "models-1"


def with_checkpoint(name, folder):
    shutil.copy(FOLDER / f"{name}.npz", folder / "checkpoint.npz")
    return str(folder)


@pytest.mark.parametrize(
    ("kind", "options", "released"),
    [
        ("ripple", {}, 335_408.88),
        ("network", {"samples": 2}, 42_983.307),
        ("recovery", {}, 37_060),
        ("closed-loop", {"weights": {"profit": 1}, "set": {"refund_faulty": False}}, 37_123.392),
    ],
)
def test_a_data_file_gives_the_answer_that_it_gave(kind, options, released):
    result = decomp.solve(FOLDER / f"{kind}.toml", method="extensive", gap=1e-7, **options)
    assert result.objective == pytest.approx(released)


@pytest.mark.parametrize("name", JOBS)
def test_a_checkpoint_resumes_to_the_answer_of_a_fresh_run(name, tmp_path, capsys):
    resumed = JOBS[name](FOLDER, checkpoint=with_checkpoint(name, tmp_path), verbose=True)
    said = capsys.readouterr().err
    assert "Resuming from the checkpoint" in said and "An earlier release wrote it" in said
    assert resumed.status == "optimal"
    if isinstance(resumed, decomp.Result):
        exact = JOBS[name](FOLDER, method="extensive", gap=1e-5)
        sign, noise = 1 if exact.sense == "min" else -1, 1e-7 * abs(exact.objective)
        assert sign * resumed.bound <= sign * exact.objective + noise
        values = [row["objective"] for row in resumed.iterations if row["objective"] is not None]
        assert all(sign * exact.bound <= sign * value + noise for value in [*values, resumed.objective])
    else:
        for row, fresh in zip(resumed.table(), JOBS[name](FOLDER).table(), strict=True):
            assert [row["profit"], row["resilience"]] == pytest.approx([fresh["profit"], fresh["resilience"]])


def test_a_checkpoint_of_other_data_is_still_refused(tmp_path):
    with pytest.raises(decomp.InputError, match="another model or other data"):
        JOBS["closed-loop"](
            FOLDER, checkpoint=with_checkpoint("closed-loop", tmp_path), set={"min_service": 0.7}
        )
