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
