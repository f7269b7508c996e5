"""Hardware in the loop: the virtual board, and the checks of a board."""
