"""Containers for compiled code."""


def take_turns() -> None:
    """Lets a waiting thread have the GIL, or a signal its handler, during a long compiled loop.

    The interpreter sees to both on entering a function, so this one must not be compiled.
    """
