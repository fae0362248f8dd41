"""Closing the gap that the relaxation of integer recourse leaves."""
