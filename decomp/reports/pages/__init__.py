"""A module for each command. Its `page` turns what `--json` writes into a `Page`."""
