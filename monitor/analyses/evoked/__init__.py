"""Evoked potentials, with each epoch described as a few peaks."""
