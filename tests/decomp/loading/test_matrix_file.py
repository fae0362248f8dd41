import gzip

import numpy as np
import pytest

from decomp.loading.matrix_file import read_matrix_file
from scenarios.errors import InputError

MPS = """NAME shop
OBJSENSE
    MAX
ROWS
 N gain
 L room
COLUMNS
    M1 'MARKER' 'INTORG'
    café gain 3 room 2
    M2 'MARKER' 'INTEND'
    tea gain 1 room 1
RHS
    RHS room 4 gain -5
BOUNDS
 UP B café 3
ENDATA
"""
LP = "max\ngain: 3 café + tea + 5\nst\nroom: 2 café + tea <= 4\nbounds\ncafé <= 3\ngeneral\ncafé\nend\n"


@pytest.mark.parametrize(("name", "text"), [("shop.MPS", MPS), ("shop.lp", LP)], ids=["mps", "lp"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252", "gzip"])
def test_a_file_is_read_however_it_was_saved(tmp_path, name, text, encoding):
    path = tmp_path / (name + ".gz" * (encoding == "gzip"))
    text = text.replace("\n", "\r\n")
    path.write_bytes(gzip.compress(text.encode()) if encoding == "gzip" else text.encode(encoding))
    found = read_matrix_file(path)
    lp = found.lp
    assert (found.sign, found.columns, found.rows, lp.offset) == (-1, ["café", "tea"], ["room"], -5)
    assert np.array_equal([lp.cost, lp.upper, lp.integer], [[-3, -1], [3, np.inf], [1, 0]])
    assert lp.matrix.toarray().tolist() == [[2, 1]] and lp.row_upper.tolist() == [4]


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.mps", MPS.replace("room 2", "rom 2"), '"rom" in COLUMNS section is not defined'),
        ("a.mps", MPS.replace("room 2", "room 2,5"), "2,5"),
        ("a.mps", MPS.replace("RHS\n", "    café room 1\nRHS\n"), '"café"'),
        ("a.mps", MPS.replace("UP B", "SC B"), '"café" is semi-continuous'),
        ("a.mps", MPS.partition("RHS\n")[0], "cannot be read as an MPS file"),
        ("a.mps", "", "cannot be read as an MPS file"),
        ("a.lp", LP.replace("tea <=", "tea + 1 <="), "line 4: a constant on the left-hand side"),
        ("a.lp", LP.replace("+ 5", "+ [ -2 tea^2 ] / 2"), "quadratic"),
        ("a.lp", LP.removesuffix("end\n"), 'line 8: expected "end"'),
    ],
    ids=range(9),
)
def test_nothing_is_left_out_in_silence(tmp_path, name, text, words):
    (tmp_path / name).write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"{name}: .*{words}"):
        read_matrix_file(tmp_path / name)


def test_an_index_in_an_lp_file_may_hold_signs(tmp_path):
    names = ["stock[a,1]", "p(gas,2030-06-0100:00:00)#51"]
    text = LP.replace("café", names[0]).replace("tea", names[1]).replace("room", "room[-1]")
    (tmp_path / "a.lp").write_text(text)
    found = read_matrix_file(tmp_path / "a.lp")
    assert (found.columns, found.rows, found.lp.matrix.toarray().tolist()) == (names, ["room[-1]"], [[2, 1]])
