"""From what the user names as MODEL to a problem."""
