"""One module a command. Each has a function `command`, and is named as the command is."""
