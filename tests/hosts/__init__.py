"""Several hosts on one Linux machine, for tests and scripts."""
