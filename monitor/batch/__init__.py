"""Many cases at once: every recording of a folder through the one path that a single case takes."""

from monitor.batch.folder import analyze_folder

__all__ = ["analyze_folder"]
