"""The extensive form: every scenario in one program."""
