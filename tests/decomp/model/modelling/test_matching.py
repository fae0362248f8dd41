"""Nonanticipative variables that the scenarios of an mpi-sppy module list in different ways."""

import pytest

import decomp
from tests.commands import command_json
from tests.mpisppy_modules import workshop


def solved(folder, *cases):
    return decomp.solve(workshop(folder, *cases), method="extensive")


@pytest.mark.parametrize(
    ("needs", "plan"),
    [
        ([{"oak": 9, "ash": 1}, {"ash": 7, "oak": 2}], {"oak": 9, "ash": 7}),
        ([{"oak": 9, "ash": 1}, {"elm": 2, "fir": 7}], {"oak": 9, "ash": 7}),
        ([{"oak": 9, "elm": 3, "ash": 1}, {"ash": 7, "fir": 4, "oak": 2}], {"oak": 9, "elm": 4, "ash": 7}),
        ([{"elm": 9, "fir": 1}, {"oak": 9, "ash": 7}, {"ash": 7, "oak": 2}], {"elm": 9, "fir": 7}),
    ],
    ids=["same names", "other names", "some names", "names that the first lacks"],
)
def test_variables_are_matched_by_name_and_else_by_position(tmp_path, needs, plan):
    result = solved(tmp_path, *({"need": need} for need in needs))
    assert result.first_stage == pytest.approx({f"early[{item}]": amount for item, amount in plan.items()})
    assert (result.objective, result.warnings) == (pytest.approx(2 * sum(plan.values())), [])


def test_shifted_names_are_matched_by_position_with_a_warning(tmp_path):
    result = solved(tmp_path, {"need": {1: 9, 2: 1}}, {"need": {2: 2, 3: 7}})
    assert result.objective == pytest.approx(2 * (9 + 7))
    assert '"early[2]" of the second is "early[1]" of the first' in result.warnings[0]


def test_integrality_goes_with_the_name(tmp_path):
    first, second = {"oak": 8.5, "ash": 1}, {"ash": 6.9, "oak": 2}
    result = solved(tmp_path, {"need": first}, {"need": second, "integer": ["ash"]})
    assert result.first_stage == pytest.approx({"early[oak]": 8.5, "early[ash]": 7})


def test_each_node_of_a_tree_is_matched(tmp_path):
    result = solved(
        tmp_path,
        {"node": "ROOT_0", "need": {"oak": 9, "ash": 1}, "integer": ["oak"]},
        {"node": "ROOT_0", "need": {"ash": 7, "oak": 2}, "integer": ["oak"]},
        {"node": "ROOT_1", "need": {"elm": 5, "fir": 1}},
        {"node": "ROOT_1", "need": {"fir": 3, "elm": 2}},
    )
    assert result.objective == pytest.approx((9 + 7) + (5 + 3))


@pytest.mark.parametrize(
    ("second", "cause"),
    [
        ({"need": {"oak": 1}}, "they list 2 and 1"),
        ({"need": {"ash": 1, "oak": 1}, "integer": ["ash"]}, "integer in only one"),
    ],
)
def test_variables_that_cannot_be_matched_are_refused(tmp_path, second, cause):
    cases = ({"node": "ROOT_0", **own} for own in ({"need": {"oak": 1, "ash": 1}}, second))
    with pytest.raises(decomp.InputError, match=f'node "ROOT_0": scenarios "s0" and "s1" .*{cause}'):
        solved(tmp_path, *cases)


def test_two_ranks_match_as_one_does(tmp_path):
    needs = [{"oak": 9, "ash": 1}] * 15 + [{"ash": 7, "oak": 2}] * 15
    path = workshop(tmp_path, *({"need": need} for need in needs))
    shared = command_json(tmp_path, "solve", path, "--method", "extensive", two_ranks=True)
    assert (shared["objective"], shared["digest"]) == (pytest.approx(32), decomp.load(path).digest)


def test_the_first_release_matched_by_position(tmp_path):
    path = workshop(tmp_path, {"need": {"oak": 9, "ash": 1}}, {"need": {"ash": 7, "oak": 1}})
    released = decomp.load(path).as_released()
    assert decomp.solve(released, method="extensive").objective == pytest.approx(2 * (9 + 1))
    assert decomp.load(workshop(tmp_path, {"need": {"oak": 9}}, {"need": {"oak": 7}})).as_released is None
