"""What a manifest takes from `cells`."""

from monitor.sources.files.text.cells import SPACES, split_line

__all__ = ["SPACES", "split_line"]
