"""Small files of our own, for each form of SMPS and each fault."""

import gzip
import random
import re

import numpy as np
import pytest

import decomp
from instances.smps import lines, periods, randomness

# Buy at 1 each; then sell at 3 each, up to the demand. Demand is 2 or 6, so buying 6 costs 6 − 3 × 4.
CORE = """NAME          NEWS
ROWS
 N  COST
 L  BUDGET
 L  STOCK
 L  DEMAND
COLUMNS
    BUY       COST      1.0            BUDGET    1.0
    BUY       STOCK     -1.0
    SELL      COST      -3.0           STOCK     1.0
    SELL      DEMAND    1.0
RHS
    RHS       BUDGET    10.0           DEMAND    4.0
BOUNDS
 UP BND       SELL      50.0
ENDATA
"""
TIME = """TIME          NEWS
PERIODS
    BUY       BUDGET                   FIRST
    SELL      STOCK                    SECOND
ENDATA
"""
INDEP = """INDEP         DISCRETE
    RHS       DEMAND    2.0            SECOND    0.5
    RHS       DEMAND    6.0            SECOND    0.5
"""
BLOCKS = """BLOCKS        DISCRETE
 BL PRICE     SECOND    0.5
    SELL      COST      -2.0           STOCK     2.0
 BL PRICE     SECOND    0.5
    SELL      COST      -4.0
"""
SCENARIOS = """SCENARIOS     DISCRETE
 SC LOW       ROOT      0.5            SECOND
    RHS       DEMAND    2.0
 UP BND       SELL      5.0
 SC HIGH      LOW       0.5            SECOND
    RHS       DEMAND    6.0
"""
EXPLICIT = """TIME
PERIODS EXPLICIT
 FIRST
 SECOND
ROWS
 BUDGET FIRST
 STOCK SECOND
 DEMAND SECOND
COLUMNS
 SELL SECOND
 BUY FIRST
ENDATA
"""


def stoch(body):
    return f"STOCH         NEWS\n{body}ENDATA\n"


def write(folder, core=CORE, time=TIME, body=INDEP, change=str, encode=str.encode, suffix=""):
    for ending, text in ((".cor", core), (".tim", time), (".sto", stoch(body))):
        (folder / f"news{ending}{suffix}").write_bytes(encode(change(text)))
    return folder


def optimum(model, **options):
    result = decomp.solve(model, method="extensive", gap=1e-9, **options)
    assert result.status == "optimal"
    return result.objective


def spaced(text):
    return text.replace("SELL", "S LL").replace("DEMAND", "DE A D").replace("FIRST", "FIR T")


def indented(text):
    return re.sub(r"(?m)^(?=\S)", " ", text)


def periods_with_blanks(text):
    """With single blanks between the fields, so that fixed columns are no help."""
    return re.sub(" +", " ", text).replace("FIRST", "THE FIRST ONE").replace("SECOND", "PERIOD 2")


SAME_PROBLEM = {
    "plain": {},
    "gzip": {"encode": lambda text: gzip.compress(text.encode()), "suffix": ".gz"},
    "bom": {"encode": lambda text: text.encode("utf-8-sig")},
    "utf-16": {"encode": lambda text: text.replace("\n", "\r\n").encode("utf-16")},
    "latin comment": {"encode": lambda text: b"* caf\xe9\n" + text.encode()},
    "lower case": {"change": str.lower},
    "tabs": {"change": lambda text: re.sub(" +", "\t", text)},
    "spaces in names": {"change": spaced},
    "ctrl-z": {"change": lambda text: text + "\x1a"},
    "indented end": {"change": lambda text: text.replace("ENDATA\n", " ENDATA")},
    "indented headers": {"change": indented},
    "indented, explicit and with a sense": {
        "core": CORE.replace("ROWS", "OBJSENSE\n MIN\nROWS"),
        "time": EXPLICIT,
        "change": indented,
    },
    "blanks in periods": {"change": periods_with_blanks},
    "blanks in explicit periods": {
        "time": EXPLICIT,
        "change": lambda text: indented(periods_with_blanks(text)),
    },
    "a period spelt two ways": {
        "time": periods_with_blanks(TIME),
        "body": INDEP.replace("SECOND", "Period2"),
    },
    "no header": {"change": lambda text: re.sub("STOCH .*\n", "", text)},
    "exponents": {"change": lambda text: text.replace("6.0 ", ".6D1").replace("50.0", "1e+30")},
    "explicit": {"time": EXPLICIT},
    "objective first": {"time": TIME.replace("BUDGET", "COST")},
    "free row": {"core": CORE.replace(" L  STOCK", " N  NOTE\n L  STOCK").replace("-1.0", "-1.0 NOTE 9")},
    "no set names": {"core": CORE.replace("    RHS   ", " ").replace("BND", "")},
    "other rhs name": {"body": INDEP.replace("RHS ", "RHS1")},
    "no period": {"body": INDEP.replace("SECOND", "")},
    "add": {"body": "INDEP DISCRETE ADD\n RHS DEMAND -2 .5\n RHS DEMAND 2 .5\n"},
    "multiply": {"body": "INDEP DISCRETE MULTIPLY\n RHS DEMAND .5 .5\n RHS DEMAND 1.5 .5\n"},
    "bound": {
        "core": CORE.replace("4.0", "9.0"),
        "body": "INDEP DISCRETE\n UP B SELL 2 .5\n UP B SELL 6 .5\n",
    },
}


@pytest.mark.parametrize("form", SAME_PROBLEM)
def test_every_spelling_gives_the_same_problem(tmp_path, form):
    problem = decomp.load(write(tmp_path, **SAME_PROBLEM[form]))
    assert optimum(problem) == pytest.approx(-6)
    assert not problem.hints.warnings


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"body": INDEP + BLOCKS}, -2),  # a sale takes two units, in the second block too
        ({"body": SCENARIOS}, -5.5),  # HIGH inherits the bound of 5
        ({"core": CORE.replace("BOUNDS", "    RHS COST 7\nBOUNDS")}, -13),
        ({"core": CORE.replace("ROWS", "OBJSENSE\n    MAX\nROWS")}, 10),
        ({"core": CORE.replace("BOUNDS", "RANGES\n R BUDGET -2\nBOUNDS")}, -4),  # buy 8 to 10
        (
            {
                "core": CORE.replace("L  BUDGET", "E  BUDGET").replace(
                    "BOUNDS", "RANGES\n R BUDGET -3\nBOUNDS"
                )
            },
            -5,
        ),
        ({"body": INDEP + " RNG STOCK 1 .5\n RNG STOCK -2 .5\n"}, -4.5),  # at most 1 may be left over
        ({"body": INDEP + " BUY DEMAND 0 .5\n BUY DEMAND -1 .5\n"}, -11),  # an entry that the core lacks
        ({"core": CORE.replace("ENDATA", " UI BND BUY 4.5\nENDATA")}, -5),
        ({"core": CORE.replace("ENDATA", " BV BND BUY\nENDATA")}, -2),
    ],
)
def test_forms_that_change_the_optimum(tmp_path, files, expected):
    assert optimum(write(tmp_path, **files)) == pytest.approx(expected)


def test_a_negative_upper_bound_frees_the_lower_one(tmp_path):
    problem = decomp.load(write(tmp_path, core=CORE.replace("50.0", "-1.0")))
    assert optimum(problem) == pytest.approx(3)
    assert "negative upper bound" in problem.hints.warnings[0]


@pytest.mark.parametrize(
    ("law", "deviation"), [("NORMAL\n RHS DEMAND 4 9", 3), ("UNIFORM\n RHS DEMAND 1 7", 3**0.5)]
)
def test_continuous_entries_are_sampled(tmp_path, law, deviation):
    problem = decomp.load(write(tmp_path, body=f"INDEP {law}\n"))
    values = problem.scenarios.draw((np.arange(10_000)[:, None] + 0.5) / 10_000)
    assert (values.mean(), values.std()) == pytest.approx((4, deviation), rel=1e-3)
    with pytest.raises(decomp.InputError, match="--samples"):
        problem.scenarios.size  # noqa: B018


def test_entries_that_never_vary_are_not_random(tmp_path):
    problem = decomp.load(write(tmp_path, body=BLOCKS))
    assert not problem.program.matrix.value.varies
    assert problem.scenarios.names == ("SELL[COST]",)


def test_any_file_or_a_list_names_the_problem(tmp_path):
    write(tmp_path)
    (tmp_path / "all.smps").write_text("news.sto\nnews.cor\nnews.tim\n")
    digests = {decomp.load(path).digest for path in (tmp_path, *tmp_path.iterdir())}
    (tmp_path / "other.sto").write_text(stoch(SCENARIOS))
    assert len(digests) == 1
    assert decomp.load(tmp_path / "other.sto").digest not in digests
    (tmp_path / "all.smps").unlink()
    with pytest.raises(decomp.InputError, match="2 stoch files"):
        decomp.load(tmp_path)


def test_probabilities_near_one_are_scaled_with_a_warning(tmp_path):
    problem = decomp.load(write(tmp_path, body=INDEP.replace("0.5", "0.499")))
    assert optimum(problem) == pytest.approx(-6)
    assert "sum to 0.998" in problem.hints.warnings[0]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (
            {"body": INDEP.replace("0.5", "0.49")},
            'sto: line 3: "RHS" in row "DEMAND": probabilities sum to 0.98',
        ),
        (
            {"body": INDEP.replace("DEMAND", "DEMAN")},
            'sto: line 3: unknown row "DEMAN". Did you mean "DEMAND"',
        ),
        ({"body": BLOCKS.replace("SELL", "SEL")}, 'sto: line 4: unknown column or right-hand side "SEL"'),
        ({"body": SCENARIOS.replace("LOW       0", "MID       0")}, 'line 6: unknown parent scenario "MID"'),
        ({"body": INDEP + SCENARIOS}, "line 7: .* already has a distribution, from line 3"),
        ({"body": INDEP + "CHANCE\n"}, "line 5: the section CHANCE"),
        ({"body": "ICC\n"}, "line 2: the section ICC"),
        ({"body": "BLOCKS LINTR\n"}, "BLOCKS LINTR is not supported"),
        ({"core": CORE.replace("-3.0", "nan ")}, 'cor: line 10: "nan" is not a number'),
        ({"core": CORE.replace("-3.0", "1e99")}, "cor: line 10: 1e99 is too large"),
        ({"core": CORE.replace("BND       SELL", "BND       SALE")}, 'cor: line 15: unknown column "SALE"'),
        ({"core": CORE.partition("RHS")[0]}, "cor: line 11: .* cut off"),
        ({"core": CORE.replace("BOUNDS", "ENDATA\nBOUNDS")}, "cor: line 15: the file goes on after ENDATA"),
        ({"core": CORE.replace("BUDGET", "B" * 256)}, "cor: line 4: a name is longer than the limit"),
        ({"time": TIME.replace("SELL", "BUY ")}, "tim: line 4: period .* does not start after"),
        ({"time": EXPLICIT.replace(" BUY FIRST\n", "")}, 'column "BUY" is in no period'),
        ({"encode": lambda text: gzip.compress(text.encode())[:-9]}, "damaged or cut off"),
    ],
)
def test_faults_are_named_with_their_place(tmp_path, files, message):
    with pytest.raises(decomp.InputError, match=message):
        decomp.load(write(tmp_path, **files))


@pytest.mark.parametrize(
    ("module", "limit", "size"),
    [(lines, "MOST_BYTES", 300), (periods, "MOST_STAGES", 1), (randomness, "MOST_TABLE_VALUES", 5)],
)
def test_input_past_a_limit_is_refused(tmp_path, monkeypatch, module, limit, size):
    write(tmp_path, **SAME_PROBLEM["gzip"])
    assert max(path.stat().st_size for path in tmp_path.iterdir()) < 300
    monkeypatch.setattr(module, limit, size)
    with pytest.raises(decomp.InputError, match=f"the limit of {size}"):
        decomp.load(tmp_path)


@pytest.mark.parametrize("body", [INDEP + BLOCKS, SCENARIOS])
def test_a_file_cut_anywhere_is_never_read_silently(tmp_path, body):
    for path in sorted(write(tmp_path, body=body).iterdir()):
        whole = path.read_text()
        for length in range(0, len(whole) - 1, 2):
            path.write_text(whole[:length])
            try:
                said = " ".join(decomp.load(tmp_path).hints.warnings)
            except decomp.InputError as error:
                said = str(error)
            assert re.search(rf"{path.name}: line \d+: .*cut off", said), (length, said)
        path.write_text(whole)


def mutated(text, rng):
    rows = text.splitlines()
    at, other = rng.randrange(len(rows)), rng.randrange(len(rows))
    fields = re.split(r"(\s+)", rows[at])
    kind = rng.randrange(6)
    if kind == 0:
        del rows[at]
    elif kind == 1:
        rows[at], rows[other] = rows[other], rows[at]
    elif kind == 2:
        rows.insert(other, rows[at])
    elif kind == 3:
        rows[at] = rows[at][: rng.randrange(len(rows[at]) + 1)]
    elif kind == 4:
        junk = [
            "",
            "nan",
            "-1e30",
            "1e30",
            "1e14",
            "-1",
            "0",
            "é\0",
            "RHS",
            "FX",
            "FR",
            "SC",
            "'MARKER'",
            "COST",
            "BUY",
        ]
        fields[rng.randrange(len(fields))] = rng.choice(junk)
        rows[at] = "".join(fields)
    else:
        rows[at] = "".join(chr(rng.randrange(256)) if rng.random() < 0.1 else c for c in rows[at])
    return "\n".join(rows) + "\n"


@pytest.mark.thorough
def test_mutated_files_give_a_result_or_a_message_with_file_and_line(tmp_path):
    rng, outcomes = random.Random(0), set()
    for _ in range(250):
        body = rng.choice([INDEP + BLOCKS, SCENARIOS, BLOCKS + "INDEP NORMAL\n RHS DEMAND 4 1\n"])
        write(tmp_path, time=rng.choice([TIME, EXPLICIT]), body=body)
        for _ in range(rng.randint(1, 2)):
            path = tmp_path / rng.choice(["news.cor", "news.tim", "news.sto"])
            path.write_text(mutated(path.read_text(), rng))
        try:
            problem = decomp.load(tmp_path)
        except decomp.InputError as error:
            assert re.search(r"news\.(cor|tim|sto): (line|byte) \d+: ", str(error))
            outcomes.add("refused")
        else:
            samples = None if problem.scenarios.count else 3
            outcomes.add(decomp.solve(problem, method="extensive", samples=samples).status)
    assert {"refused", "optimal"} <= outcomes <= {"refused", "optimal", "infeasible", "unbounded"}


@pytest.mark.parametrize("body", [BLOCKS, SCENARIOS], ids=["blocks", "scenarios"])
def test_blocks_and_scenarios_take_indented_headers_and_blanks_in_periods(tmp_path, body):
    plain = optimum(write(tmp_path, body=body))
    write(tmp_path, body=body, change=lambda text: indented(periods_with_blanks(text)))
    assert optimum(tmp_path) == pytest.approx(plain) and not decomp.load(tmp_path).hints.warnings
