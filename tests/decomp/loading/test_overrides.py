import copy

import pytest

from decomp import InputError
from decomp.core.assignments import parse_assignments
from decomp.loading.overrides import override

DATA = {
    "name": "A",
    "flag": False,
    "down": ["X"],
    "supplier": [
        {"name": "S", "price": 1, "options": [{"name": "O1", "cost": 1}]},
        {"name": "S.A. Ltd", "price": 2, "fee": 3, "options": [{"name": "O2", "cost": 2}]},
    ],
}


def changed(assignment):
    data = copy.deepcopy(DATA)
    for key, text in parse_assignments([assignment]).items():
        override(data, key, text)
    return data


def test_a_key_through_a_list_reaches_every_entry_or_the_named_one():
    assert [s["price"] for s in changed("supplier.price=7")["supplier"]] == [7, 7]
    assert [s["price"] for s in changed("supplier.S.A. Ltd.price = .5")["supplier"]] == [1, 0.5]
    assert [s.get("fee") for s in changed("supplier.fee=9")["supplier"]] == [None, 9]
    assert [s["options"][0]["cost"] for s in changed("supplier.options.O2.cost=5")["supplier"]] == [1, 5]


def test_text_is_read_as_the_value_it_replaces():
    assert changed("name=12")["name"] == "12"
    assert changed("flag=True")["flag"] is True
    assert changed("down=P1, P2")["down"] == changed('down=["P1", "P2"]')["down"] == ["P1", "P2"]


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("price", "KEY=VALUE"),
        ("suplier.price=1", 'Did you mean "supplier"'),
        ("supplier.T.price=1", 'named "T"'),
    ],
)
def test_a_bad_override_is_named(assignment, message):
    with pytest.raises(InputError, match=message):
        changed(assignment)


def test_entries_without_a_name_are_picked_by_their_texts():
    lanes = [{"to": to, "mode": mode, "cost": 1} for to in ("St. Gallen", "Bern") for mode in ("air", "road")]
    override({"lane": lanes}, "lane.St. Gallen.cost", "2")
    override({"lane": lanes}, "lane.air.Bern.cost", "3")
    assert [lane["cost"] for lane in lanes] == [2, 2, 3, 1]
    with pytest.raises(InputError, match='Did you mean "Bern"'):
        override({"lane": lanes}, "lane.Berne.cost", "4")
