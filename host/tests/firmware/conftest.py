from functools import cache

import pytest

from myoforge.firmware import build
from myoforge.pipeline import FrontEnd, Model, Recipe
from support.recordings import gesture_recording


@pytest.fixture(scope="session")
def recording():
    return gesture_recording(channels=4, seconds_each=0.6, repetitions=2)


@pytest.fixture(scope="session")
def fit(recording):
    def fit(changes=(), data=recording):
        recipe = Recipe().changed({"segments.window": 200, "segments.hop": 50} | dict(changes))
        front_end = FrontEnd.design(recipe, [data])
        table = front_end.table([data])
        return Model.fit(recipe, front_end, table.rows(table.usable(recipe)))

    return fit


@pytest.fixture(scope="session")
def model(fit):
    return fit()


@pytest.fixture(scope="session")
def built(model, tmp_path_factory):
    """The model's bare image for a board. Copy it before changing it."""
    return cache(lambda board: build(model, board, tmp_path_factory.mktemp(board), "bare"))
