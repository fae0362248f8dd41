"""`decomp check`: what a problem is like, found without solving it."""
