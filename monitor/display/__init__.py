"""The window: the only place that imports Qt.

A `Feed` runs a source into a `History`. Twenty times a second the window composes a `Scene` from that history
and the user's `View`, and each panel draws its part of it. What a scene says is decided without Qt.
"""
