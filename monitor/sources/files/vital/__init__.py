"""Vital Recorder's `.vital` files: the waves, numbers and events of an operating room's devices."""
