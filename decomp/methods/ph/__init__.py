"""Progressive hedging: bundles of scenarios are solved apart, and pressed to agree where they share a node."""
