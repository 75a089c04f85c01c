"""Keeping notes about side work away from the user."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager


@contextmanager
def muted(names: Sequence[str]) -> Iterator[None]:
    with ExitStack() as restore:
        for logger in map(logging.getLogger, names):
            restore.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.ERROR)
        yield
