import pytest

from sspca import native


@pytest.fixture
def each_kernel():
    """Iterate over this to run a loop's body once under each vector kernel."""
    before = native.current_kernel()

    class Kernels:
        def __iter__(self):
            for name in native.available_kernels():
                native.select_kernel(name)
                yield name

    yield Kernels()
    native.select_kernel(before)


def pytest_make_parametrize_id(val, argname):
    """Keep a file's content out of a test's name. Archives hold the time, and xdist needs the same names everywhere."""
    return argname if isinstance(val, bytes) or (isinstance(val, str) and len(val) > 200) else None
