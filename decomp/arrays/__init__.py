"""A problem as sparse arrays, whose entries are affine in each scenario's data."""
