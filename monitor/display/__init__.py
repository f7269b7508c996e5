"""The window: the only place that imports Qt.

For each frame, `monitor.view` says what is to be shown, and each panel draws its part of that.
"""

# Qt loads the system's OpenSSL. A Python that brings a newer one, as conda's does, could then not import
# `ssl`, which the writer of the tables needs.
import ssl  # noqa: F401
