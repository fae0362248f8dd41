"""The simplex method on a sparse LU factorisation, for subproblems that are too large for a dense inverse."""
