"""PySP models."""

import pytest

import decomp

MODEL = """
from pyomo.environ import *

model = AbstractModel()
model.demand = Param(RangeSet(2, 3), default=0)
model.make = Var(RangeSet(3), ["oak", "ash"], within=NonNegativeReals)
model.made = Var()
model.count = Constraint(rule=lambda m: m.made == m.make[1, "oak"] + m.make[1, "ash"])
model.meet = Constraint(
    RangeSet(2, 3), ["oak", "ash"],
    rule=lambda m, t, wood: sum(m.make[s, wood] for s in range(1, t + 1)) >= sum(m.demand[s] for s in range(2, t + 1)),
)
model.Cost = Expression(RangeSet(3), rule=lambda m, t: [0, 2, 3, 5][t] * (m.make[t, "oak"] + m.make[t, "ash"]))
"""
STRUCTURE = """
set Stages := One Two Three ;
set Nodes := Top L H LL LH HL HH ;
param NodeStage := Top One L Two H Two LL Three LH Three HL Three HH Three ;
set Children[Top] := L H ;
set Children[L] := LL LH ;
set Children[H] := HL HH ;
param ConditionalProbability := Top 1 L 0.5 H 0.5 LL 0.5 LH 0.5 HL 0.25 HH 0.75 ;
set Scenarios := A B C D ;
param ScenarioLeafNode := A LL B LH C HL D HH ;
set StageVariables[One] := make[1,*] ;
set StageDerivedVariables[One] := made ;
set StageVariables[Two] := make[2,oak] make[2,ash] ;
set StageVariables[Three] := make[3,*] ;
param StageCost := One Cost[1] Two Cost[2] Three Cost[3] ;
"""
BY_SCENARIO = {"A": "2 10 3 0", "B": "2 10 3 10", "C": "2 30 3 0", "D": "2 30 3 10"}
BY_NODE = {"Top": None, "L": "2 10", "H": "2 30", "LL": "3 0", "LH": "3 10", "HL": "3 0", "HH": "3 10"}
# For each wood: 20 at first, since 2 < 3/2 + 2.5/2; then 20 more after a high demand, since 3 < 0.75 * 5.
OPTIMUM = 2 * (2 * 20 + 0.5 * 3 * 20)


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def data(folder, demands):
    return {
        f"{folder}/{name}.dat": f"param demand := {own} ;" if own else "" for name, own in demands.items()
    }


def flat(folder, model=MODEL, structure=STRUCTURE):
    return write(
        folder, {"ReferenceModel.py": model, "ScenarioStructure.dat": structure, **data(".", BY_SCENARIO)}
    )


@pytest.mark.parametrize("name", ["", "ReferenceModel.py", "ScenarioStructure.dat"])
def test_one_folder(tmp_path, name):
    result = decomp.solve(flat(tmp_path) / name, method="extensive")
    assert result.objective == pytest.approx(OPTIMUM)
    assert result.first_stage == pytest.approx({"make[1,oak]": 20, "make[1,ash]": 20, "made": 40})


def test_data_by_node_in_a_folder_beside_the_model(tmp_path):
    structure = STRUCTURE + "param ScenarioBasedData := False ;"
    write(tmp_path, {"models/ReferenceModel.py": MODEL, "nodedata/ScenarioStructure.dat": structure})
    write(tmp_path, data("nodedata", BY_NODE))
    for name in ("", "models", "nodedata"):
        assert decomp.solve(tmp_path / name, method="extensive").objective == pytest.approx(OPTIMUM)
    write(tmp_path, {"scenariodata/ScenarioStructure.dat": STRUCTURE})
    with pytest.raises(decomp.InputError, match=r"there are several: .*nodedata.*scenariodata"):
        decomp.load(tmp_path)


def test_a_concrete_model_with_callbacks(tmp_path):
    model = """
from pyomo.environ import *
from pyomo.pysp.scenariotree.tree_structure_model import CreateConcreteTwoStageScenarioTreeModel

model = ConcreteModel()
model.demand = Param(mutable=True, initialize=0)
model.order, model.short = Var(within=NonNegativeReals), Var(within=NonNegativeReals)
model.meet = Constraint(expr=model.order + model.short >= model.demand)
model.profit = Objective(expr=-model.order - 3 * model.short, sense=maximize)

def pysp_scenario_tree_model_callback():
    tree = CreateConcreteTwoStageScenarioTreeModel(2)
    tree.StageVariables["Stage1"].add("order")
    return tree

def pysp_instance_creation_callback(scenario_name, node_names):
    instance = model.clone()
    instance.demand = 10 * int(scenario_name[-1])
    return instance
"""
    path = write(tmp_path, {"vendor.py": model}) / "vendor.py"
    assert [decomp.solve(path, method=own).objective for own in ("benders", "stock")] == pytest.approx(
        [-20, -20]
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("make[1,*]", "mak[1,*]", r'lists "mak\[1,\*\]", which is not in the model'),
        ("make[1,*]", "make[*,*,*]", r'lists "make\[\*,\*,\*\]", which is not in the model'),
        ("HH 0.75", "HH 0.7", r'ScenarioStructure.dat: node "H": .* sum to 0.95'),
        ("A LL", "A L", 'scenario "A": its node "L" is no leaf'),
        ("D HH", "E HH", "ScenarioStructure.dat: "),
        ("Three Cost[3]", "", 'no StageCost for the stage "Three"'),
    ],
    ids=range(6),
)
def test_faults_of_the_structure(tmp_path, old, new, message):
    with pytest.raises(decomp.InputError, match=message):
        decomp.load(flat(tmp_path, structure=STRUCTURE.replace(old, new)))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("C.dat", "C.dat: no such"),
        ("ReferenceModel.py", "needs a Ref"),
        ("ScenarioStructure.dat", "needs a Scen"),
    ],
)
def test_a_missing_file(tmp_path, name, message):
    (flat(folder := tmp_path / "firm" / "wood") / name).unlink()
    with pytest.raises(decomp.InputError, match=message):
        decomp.load(folder)
