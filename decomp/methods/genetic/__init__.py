"""A genetic search over the first stage. It finds plans, and proves nothing."""
