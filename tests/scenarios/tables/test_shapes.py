"""One set of scenarios in the shapes that analysts keep it in, through `read_scenarios` and through `--table`."""

import io

import pandas as pd
import pyomo.environ as pyo
import pytest

import decomp
from decomp.solving.given_table import with_table

WIDE = pd.DataFrame(
    {
        "scenario": ["normal", "boom", "battery fire", "port strike"],
        "probability": [0.6, 0.2, 0.1, 0.1],
        "demand[City]": [1100, 1400, 1100, 1000],
        "demand[Cargo]": [250, 320, 250, 200],
        "up[battery]": [1, 1, 0, 0.5],
        "up[motor]": [1, 1, 1, 0.25],
    }
)
NAMES, KEYS = list(WIDE.columns[2:]), ["scenario", "probability"]
MELTED = WIDE.melt(KEYS)
LONG = (
    MELTED[KEYS]
    .join(MELTED["variable"].str.extract(r"(?P<parameter>\w+)\[(?P<item>\w+)"))
    .join(MELTED["value"])
)
DATED = WIDE[NAMES].assign(Date=pd.date_range("2025-01-01", periods=4, freq="MS"))[["Date", *NAMES]]


def bikes(scenarios):
    price, cost = {"City": 1900, "Cargo": 4200}, {"battery": 310, "motor": 240}
    capacity, batteries = {"battery": 1800, "motor": 1500}, {"City": 1, "Cargo": 2}
    m = pyo.ConcreteModel()
    m.demand, m.up = (pyo.Param(list(own), mutable=True, initialize=1) for own in (price, cost))
    m.stock = pyo.Var(list(cost), bounds=(0, None))
    m.buy = pyo.Var(list(cost), bounds=lambda m, part: (0, capacity[part] * m.up[part]))
    m.sell = pyo.Var(list(price), bounds=lambda m, bike: (0, m.demand[bike]))
    needs = {"battery": sum(batteries[bike] * m.sell[bike] for bike in price), "motor": sum(m.sell.values())}
    m.parts = pyo.Constraint(list(cost), rule=lambda m, part: needs[part] <= m.stock[part] + m.buy[part])
    outlay = sum(cost[part] * (1.25 * m.stock[part] + m.buy[part]) for part in cost)
    m.profit = pyo.Objective(expr=sum(price[own] * m.sell[own] for own in price) - outlay, sense=pyo.maximize)
    return decomp.Problem(m, m.stock, scenarios)


def sheet(name, keys=("scenario",)):
    """The members of one parameter, under their indices alone."""
    own = {column: column[len(name) + 1 : -1] for column in NAMES if column.startswith(name)}
    return WIDE[[*keys, *own]].rename(columns=own)


def saved(table, folder):
    if not isinstance(table, dict):
        table.to_csv(folder / "t.csv", index=False)
        return folder / "t.csv"
    with pd.ExcelWriter(folder / "t.xlsx") as book:
        for title, own in table.items():
            own.to_excel(book, sheet_name=title, index=False)
    return folder / "t.xlsx"


def both_ways(source):
    yield bikes(decomp.read_scenarios(source))
    yield with_table(bikes(WIDE), source)


def check(problem, probability=WIDE["probability"]):
    own = problem.scenarios
    found = pd.DataFrame(own.values, columns=own.names).assign(probability=own.probability)
    found, wanted = (table.sort_values(NAMES) for table in (found, WIDE.assign(probability=probability)))
    assert sorted(own.names) == sorted(NAMES)
    assert found[["probability", *NAMES]].to_numpy() == pytest.approx(
        wanted[["probability", *NAMES]].to_numpy()
    )


SHAPES = {
    "long": LONG,
    "long, shuffled, in other words": LONG.sample(frac=1, random_state=0)
    .set_axis(["Case", "Prob", "Variable", "Product", "Amount"], axis=1)
    .assign(Unit="pieces", Checked=["by phone", ""] * 8),
    "melted": MELTED,
    "long, with probability as a parameter": WIDE.melt("scenario", var_name="parameter"),
    "long, with each label once": LONG.sort_values("scenario").pipe(
        lambda own: own.assign(**{key: own[key].mask(own["scenario"].duplicated()) for key in KEYS})
    ),
    "long, with numbered scenarios": LONG.assign(
        scenario=[1, 2, 3, 4] * 4, probability=100 * LONG["probability"]
    ),
    "a row a parameter": LONG.pivot(index=[*KEYS, "parameter"], columns="item", values="value").reset_index(),
    "a row an item": LONG.pivot(index=[*KEYS, "item"], columns="parameter", values="value").reset_index(),
    "comments": WIDE.assign(Comment=["ok", "12", "", "see mail"], Owner="sales", Year=2025),
    "percent": WIDE.assign(probability=[60, 20, 10, 10]).rename(columns={"probability": "Probability (%)"}),
    "percent signs": WIDE.assign(probability=["60%", "20 %", "10%", "10%"]).rename(
        columns={"probability": "Chance %"}
    ),
    "weights": WIDE.rename(columns={"probability": "Weight"}),
    "capitals": WIDE.rename(columns=str.upper),
    "other brackets": WIDE.set_axis(
        [*KEYS, "Demand (city)", "demand_Cargo", "up.battery", "Up Motor"], axis=1
    ),
    "sheets": {
        "scenarios": WIDE[KEYS],
        "demand": WIDE[["scenario", *NAMES[:2]]],
        "up": WIDE[["scenario", *NAMES[2:]]],
    },
    "sheets by index, in other orders": {
        "Rent": pd.DataFrame({"year": [2024, 2025], "rent": [90, 95]}),
        "Demand": sheet("demand")[::-1],
        "Up": sheet("up", KEYS),
        "Results": WIDE[["scenario"]].assign(profit=[5, 6, 7, 8]),
    },
    "long sheets": {
        "probabilities": WIDE[KEYS].rename(columns={"probability": "value"}),
        **{name: sheet(name).melt("scenario", var_name="item") for name in ("demand", "up")},
    },
    "a column a scenario": WIDE.set_index("scenario").T.reset_index(names=""),
    "sheets with a column a scenario": {
        "Chances": WIDE[KEYS],
        **{name: sheet(name).set_index("scenario").T.reset_index(names="item") for name in ("demand", "up")},
    },
    "sheets without labels": {"a": WIDE[["probability", *NAMES[:2]]], "b": WIDE[NAMES[2:]]},
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_same_scenarios_from_a_file_and_from_frames(shape, tmp_path):
    for source in (saved(SHAPES[shape], tmp_path), SHAPES[shape]):
        for problem in both_ways(source):
            check(problem)
            assert len(problem.hints.warnings) == 2 * ("Rent" in SHAPES[shape])


@pytest.mark.parametrize(
    ("table", "profit"),
    [
        *((SHAPES[shape], 2_237_860) for shape in ("long", "comments", "percent", "sheets")),
        (DATED, 2_215_200),
    ],
)
def test_the_optimum(table, profit, tmp_path):
    for problem in both_ways(saved(table, tmp_path)):
        assert decomp.solve(problem, method="extensive", gap=1e-9).objective == pytest.approx(profit)


@pytest.mark.parametrize("table", [DATED, DATED.set_index("Date").rename_axis(None), DATED.melt("Date")])
def test_dates_label_the_scenarios(table):
    for problem in both_ways(table):
        check(problem, 0.25)
        assert problem.scenarios.labels[1] == "2025-02-01"


def test_long_form_takes_a_total_and_a_slip_of_case():
    table = pd.concat(
        [LONG, pd.DataFrame({"scenario": ["Total"], "value": [LONG["value"].sum()]})], ignore_index=True
    )
    table.loc[0, "parameter"] = "DEMAND"
    for problem in both_ways(table):
        check(problem)
        assert ['"Total"' in warning for warning in problem.hints.warnings] == [True]


def test_a_frame_may_have_levels_of_names():
    frame = LONG.pivot(index=KEYS, columns=["parameter", "item"], values="value")
    for source in (frame, LONG.set_index([*KEYS, "parameter", "item"])["value"]):
        check(bikes(source))


def frame_of(text):
    return pd.read_csv(io.StringIO(text))


def test_whole_numbers_may_be_indices():
    text = "scenario,site,period,load\n" + "".join(
        f"{s},A,{t},{s * 10 + t}\n" for s in (1, 2) for t in (1, 2, 3)
    )
    table = decomp.read_scenarios(frame_of(text))
    assert table.names == ("load[A,1]", "load[A,2]", "load[A,3]")
    assert table.values.tolist() == [[11, 12, 13], [21, 22, 23]]


def test_rows_that_only_share_a_label_stay_scenarios():
    table = decomp.read_scenarios(
        frame_of("name,up,demand,note\nlow,0,5,a\nlow,1,6,b\nhigh,0,9,c\nhigh,1,8,d\n")
    )
    assert (table.names, table.count) == (("up", "demand"), 4)


def test_a_parameter_keeps_a_name_that_could_mean_probability_or_a_date():
    m = pyo.ConcreteModel()
    m.weight, m.year = pyo.Param(mutable=True, initialize=0), pyo.Param(mutable=True, initialize=0)
    m.x = pyo.Var(bounds=(1, 1))
    m.cost = pyo.Objective(expr=(m.weight + m.year) * m.x)
    problem = decomp.Problem(m, m.x, frame_of("weight,year\n30,1\n70,3\n"))
    assert decomp.solve(problem).objective == pytest.approx(52)


def test_rounded_percentages_are_scaled_with_a_warning():
    table = decomp.read_scenarios(frame_of("Likelihood %,a\n33.3,1\n33.3,5\n33.3,7\n"))
    assert table.probability == pytest.approx([1 / 3] * 3) and "sum to 99.9" in table.warnings[0]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (LONG[:-1], r'scenario "port strike" has no value for "up\[motor\]"'),
        (
            pd.concat([LONG, LONG[:1]]),
            r'line 18, column "value": scenario "normal" already has 1100 for "demand\[City',
        ),
        (
            LONG.assign(probability=[0.5, *LONG["probability"][1:]]),
            'line 6, .* already has 0.5 for "probability"',
        ),
        (LONG.assign(value=[*LONG["value"][:-1], "n/a"]), 'line 17, column "value": "n/a" is not a number'),
        (WIDE.assign(probability=[60, 20, 10, 5]).rename(columns={"probability": "Prob %"}), "sum to 0.95"),
        (WIDE.assign(**{"up[motor]": "yes"}), r'line 2, column "up\[motor\]": "yes" is not a number'),
        (
            {"demand": sheet("demand"), "up": sheet("up")[:-1]},
            'demand: row 5: scenario "port strike" has no row in .*up',
        ),
        (
            {"demand": sheet("demand", KEYS), "up": sheet("up", KEYS).assign(probability=0.25)},
            'row 2, column "probability": another sheet has',
        ),
    ],
)
def test_a_fault_is_named_both_ways(table, words, tmp_path):
    path = saved(table, tmp_path)
    for read in (lambda: bikes(decomp.read_scenarios(path)), lambda: with_table(bikes(WIDE), path)):
        with pytest.raises(decomp.InputError, match=words):
            read()


def test_frames_stand_for_a_data_files_tables(tmp_path):
    path = decomp.init("network", tmp_path / "plant.toml")
    own = decomp.load(path)
    demand = pd.DataFrame(100.0, index=range(3), columns=own.scenarios.within.names)
    customers = frame_of(
        "name,mean,std,lost sale cost\nCity,400; 250,50; 40,8; 12\nValley,250; 150,30; 25,6; 10\n"
        "Coast,9; 8,3; 3,6; 10\n"
    )
    demand.to_csv(tmp_path / "d.csv", index=False)
    customers.to_csv(tmp_path / "c.csv", index=False)
    files = decomp.solve(path, set={"customer": "c.csv", "demand_samples": "d.csv"}, gap=0.1)
    frames = decomp.solve(path, set={"customer": customers, "demand_samples": demand}, gap=0.1)
    assert frames.objective == pytest.approx(files.objective) and frames.scenarios == files.scenarios
    frames.save(tmp_path / "result.json")


def test_a_frame_of_ratings_is_ranked():
    ratings = frame_of("expert,subject,price\nE1,weight,G\nE1,A,VG\nE1,B,P\n")
    assert list(decomp.rank(ratings).possibility) == ["A", "B"]
