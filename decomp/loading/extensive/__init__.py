"""An existing extensive form, split into its scenarios. Read it from `splitting.py`.

Any grouping of independent parts into scenarios, and any matching of their rows and columns, gives the same
optimum. So the guesses made here decide the speed and what a scenario is called, and never the answer.
"""
