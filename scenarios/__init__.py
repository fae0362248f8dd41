"""What can happen: scenario sets that are addressed by index and never listed."""

from scenarios.base import Block, ScenarioSet
from scenarios.errors import InputError
from scenarios.markov import MarkovChain
from scenarios.product import Product
from scenarios.ripple import Region, Ripple
from scenarios.sampling import Sample
from scenarios.table import Table
from scenarios.tree import StagewiseTree, Tree

__all__ = [
    "Block",
    "InputError",
    "MarkovChain",
    "Product",
    "Region",
    "Ripple",
    "Sample",
    "ScenarioSet",
    "StagewiseTree",
    "Table",
    "Tree",
]
