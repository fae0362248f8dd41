"""Scaling studies: how time and memory grow with scenarios, size and ranks."""
