"""A problem: what the user writes, how it is compiled and scaled, and its extensive form."""
