import tracemalloc

import pytest


@pytest.fixture
def peak_mb():
    """peak_mb(function) gives the most memory that the call held at once."""

    def measure(function):
        tracemalloc.start()
        try:
            function()
            return tracemalloc.get_traced_memory()[1] / 1e6
        finally:
            tracemalloc.stop()

    return measure
