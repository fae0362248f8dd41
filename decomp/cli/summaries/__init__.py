"""What each command prints: lines of plain text, which the session makes safe for a terminal."""
