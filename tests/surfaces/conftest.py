import itertools

import numpy as np
import pandas as pd
import pytest

import rsm


@pytest.fixture(scope="session")
def frame_surface(frame_csv):
    return rsm.fit(frame_csv, "roof")


@pytest.fixture
def frame_table(frame_csv):
    return rsm.read_table(frame_csv)


@pytest.fixture(scope="session")
def grid():
    """A full factorial in a, b, ... with the response y = function(a, b, ...) and normal noise."""

    def table(function, levels=(-1, 0, 1), noise=0.0, seed=0):
        names = list("abcdef"[: function.__code__.co_argcount])
        points = np.array(list(itertools.product(levels, repeat=len(names))), dtype=float)
        errors = np.random.default_rng(seed).normal(0, noise, len(points))
        return pd.DataFrame(points, columns=names).assign(y=function(*points.T) + errors)

    return table


@pytest.fixture(scope="session")
def normals():
    return lambda names: rsm.Variables({name: rsm.Normal(mean=0, std=1) for name in names})
