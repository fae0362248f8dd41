import pytest

import decomp
from instances.ripple.generator import write_case


@pytest.mark.thorough(keep=1)
@pytest.mark.parametrize(("regions", "suppliers", "plants"), [(1, 1, 1), (3, 4, 2), (2, 9, 3)])
def test_a_generated_case_has_its_size_and_one_optimum(tmp_path, regions, suppliers, plants):
    problem = decomp.load(write_case(tmp_path / "case.toml", regions, suppliers, plants))
    assert problem.scenarios.size == 1 + 3 * 2 ** (regions - 1)
    benders, extensive = (
        decomp.solve(problem, method=method, gap=1e-3) for method in ("benders", "extensive")
    )
    assert len(benders.first_stage) == plants * (1 + suppliers - suppliers // 3)
    assert benders.objective == pytest.approx(extensive.objective, rel=2e-3)


def test_the_seed_alone_decides_the_data(tmp_path):
    texts = [write_case(tmp_path / "case.toml", 3, 4, 1, seed).read_text() for seed in (0, 0, 1)]
    assert texts[0] == texts[1] != texts[2]
