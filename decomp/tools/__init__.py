"""Commands that prepare for solves or measure them: check, doctor, init, scale and export."""
