"""`stratawave demo`."""


def demo() -> None:
    """Run all four methods on generated data."""
