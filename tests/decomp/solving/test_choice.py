import pytest

from decomp.loading.load import load
from decomp.model.options import Options
from decomp.solving import choice
from decomp.solving.choice import choose_method
from tests.random_problems import RandomProblem
from tests.random_trees import random_tree


def chosen(problem, ranks=1, **options):
    return choose_method(problem, Options(**options), ranks)[0]


@pytest.mark.parametrize(
    ("name", "method"),
    [("tire", "benders"), ("network", "benders"), ("recovery", "extensive"), ("closed-loop", "extensive")],
)
def test_bundled_instances(name, method):
    problem = load(name)
    assert chosen(problem) == chosen(problem, ranks=2) == method


def test_a_tiny_problem_is_decomposed_only_for_integers_or_for_several_ranks():
    linear = RandomProblem(0, count=20).problem()
    assert (chosen(linear), chosen(linear, ranks=2)) == ("extensive", "benders")
    assert chosen(RandomProblem(0, count=3).problem(), ranks=2) == "extensive"
    assert chosen(RandomProblem(0, count=20, second="binary").problem()) == "benders"


def test_a_tree_is_hedged_once_it_is_large(monkeypatch):
    tree = random_tree(0)
    assert chosen(tree) == chosen(tree, ranks=2) == "extensive"
    monkeypatch.setattr(choice, "_SMALL", 10)
    assert chosen(tree) == "nested"


def test_options_of_progressive_hedging_ask_for_it():
    problem = RandomProblem(0).problem()
    assert chosen(problem, rho=2.0) == chosen(problem, bundle=1) == "ph"


def test_a_handful_of_integer_scenarios_is_split_only_under_a_binary_first_stage():
    assert chosen(RandomProblem(0, count=5, first="mixed", second="binary").problem()) == "extensive"
    assert chosen(RandomProblem(0, count=5, first="binary", second="binary").problem()) == "benders"


@pytest.mark.parametrize(("count", "first", "handicapped"), [(4, "extensive", True), (60, "benders", False)])
def test_a_wide_integer_plan_is_left_to_the_extensive_form_if_cuts_are_few(
    monkeypatch, count, first, handicapped
):
    monkeypatch.setattr(choice, "_WIDE", 1)
    problem = RandomProblem(0, count=count, first="integer").problem()
    assert chosen(problem) == first
    assert (choice.candidates(problem, Options())[0].handicap > 1) == handicapped
