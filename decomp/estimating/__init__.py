"""`solve` on a set that is not visited: a plan from a sample, and its optimality gap at a stated confidence."""
