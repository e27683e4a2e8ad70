import numpy as np
import pytest


@pytest.fixture
def random(request):
    return np.random.default_rng(list(request.node.name.encode()))
