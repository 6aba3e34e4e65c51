import pytest

from pvcore.io.curves import read_curves


@pytest.fixture
def read(tmp_path):
    """Save text or bytes, and read the curves back."""

    def save_and_read(content, **overrides):
        path = tmp_path / "curve.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_curves(path, **overrides)

    return save_and_read
