"""Evaluates a first-stage plan in blocks of scenarios, on long-lived HiGHS objects."""

from decomp.recourse.evaluator import Evaluation, Recourse
from decomp.recourse.two_stage import TwoStage

__all__ = ["Evaluation", "Recourse", "TwoStage"]
