"""`decomp list`."""


def command() -> None:
    """List the bundled instances.

    Example: decomp list
    """
    from decomp.loading.registry import instances

    bundled = instances()
    width = max(map(len, bundled), default=0)
    for name, instance in bundled.items():
        print(f"{name:{width}}  {instance.description}")
