"""`decomp compile`."""


def command() -> None:
    """Compile the simplex method for this kind of processor, so that no solve has to.

    Example: decomp compile
    """
    from decomp.tools.precompiling import precompile

    folders = ", ".join(map(str, precompile(verbose=True)))
    print(f"The compiled code is in {folders}." if folders else "The compiled code is up to date.")
