import pytest


@pytest.fixture
def save(tmp_path):
    """Writes text or bytes to a file, exactly as they are, and returns its path."""

    def write(content, name="case.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
