"""Writes recordings, as EDF+C or BDF+C.

`records` and `series` make the bytes, and `file` keeps them valid on the disk. `writer` puts a whole source
through them, and `recorder` one that is still running, on the thread in `disk`.
"""
