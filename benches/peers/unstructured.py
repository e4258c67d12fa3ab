"""The finite-element systems of applications.py, stored for the rows of compare.py."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

import direct
import numpy as np
from contestants import scratch


@contextmanager
def application(name: str, is_shuffled: bool = False) -> Iterator[None]:
    """Stores the matrix, in its own order or a random one, with a random right side."""
    a, random = direct.application(name)[0], np.random.default_rng(1)
    if is_shuffled:
        order = random.permutation(a.shape[0])
        a = direct.tidy(a[order][:, order])
    with scratch():
        direct.export(a, random.uniform(-1, 1, a.shape[0]), None)
        os.sync()
        yield
