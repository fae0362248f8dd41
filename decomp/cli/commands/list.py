"""`decomp list`."""


def command() -> None:
    """List the bundled instances.

    Example: decomp list
    """
    from decomp.loading.registry import instances
    from decomp.text import table

    print(*table([(name, instance.description) for name, instance in instances().items()], left=2), sep="\n")
