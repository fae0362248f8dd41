"""What every run has: ranks, a clock, progress, proven bounds and checkpoints."""
