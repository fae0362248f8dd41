"""Other solvers, each as a command that writes result.json. None imports the engine."""
