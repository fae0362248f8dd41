"""`decomp list`."""


def command() -> None:
    """List the bundled instances.

    Example: decomp list
    """
    from decomp.core.text import table
    from decomp.loading.registry import instances

    print(*table([(name, instance.description) for name, instance in instances().items()], left=2), sep="\n")
