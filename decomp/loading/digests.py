"""A digest of a problem that came from Python code."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from decomp.model.problem import Problem
from scenarios.files import read_bytes


def with_digest(problem: Problem, files: Sequence[Path], options: object) -> Problem:
    """Of the code, and of the numbers too, as the code may read them from anywhere."""
    digest = hashlib.sha256(b"".join(map(read_bytes, files)) + repr(options).encode())
    if problem.nonlinear:
        return problem.replace(digest=digest.hexdigest())
    program, scenarios = problem.quadratic.linear if problem.quadratic else problem.program, problem.scenarios
    vectors = [
        program.cost,
        program.offset,
        program.lower,
        program.upper,
        program.row_lower,
        program.row_upper,
    ]
    vectors += [program.matrix.value, *([problem.quadratic.products.value] if problem.quadratic else [])]
    arrays = [array for vector in vectors for array in (vector.base, vector.slope.data)]
    sets = [scenarios]
    for part in sets:
        sets += getattr(part, "factors", ())
        arrays += [getattr(part, name) for name in ("values", "probability") if hasattr(part, name)]
    arrays.append(scenarios.draw(np.random.default_rng(0).random((8, scenarios.dimensions))))
    for array in arrays:
        if isinstance(array, np.ndarray):
            digest.update(array.tobytes())
    return problem.replace(digest=digest.hexdigest())
