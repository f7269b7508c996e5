"""The window: the only place that imports Qt.

For each frame, `monitor.view` says what is to be shown, and each panel draws its part of that.
"""
