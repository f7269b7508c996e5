"""The figures that the companion commands write."""
