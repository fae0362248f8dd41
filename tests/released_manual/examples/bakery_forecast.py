"""The same bakery, with demand from independent distributions."""

import bakery
from scipy import stats

from scenarios import Product
from scenarios.distributions import Distribution, Uniform


def problem(oven_minutes=480):
    bread = Distribution("demand[bread]", stats.gamma(16, scale=8))
    cake = Uniform("demand[cake]", 15, 60)
    return bakery.problem(oven_minutes, Product(bread, cake))
