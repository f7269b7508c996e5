"""The box, the EEG and the trends on paper. One drawing of each serves export, the report and Python.

Importing a module of this package imports Matplotlib.
"""
