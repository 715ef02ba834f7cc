import pytest

from tailbook import read_prices


@pytest.fixture
def read(tmp_path):
    """Save text or bytes as demo.csv, and read that."""

    def save_and_read(content, **options):
        path = tmp_path / "demo.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_prices(path, **options)

    return save_and_read
