"""What is solved: the bundled models with their data, and the SMPS reader."""
