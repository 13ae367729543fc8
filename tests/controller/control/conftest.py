from functools import partial

import pytest

from tests.controller.control import episodes


@pytest.fixture
def play(tmp_path):
    return partial(episodes.play, tmp_path)
