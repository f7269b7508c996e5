"""What a manifest takes from `cells`."""

from monitor.sources.files.text.cells import find_decimal_mark, to_number

__all__ = ["find_decimal_mark", "to_number"]
