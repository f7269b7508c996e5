"""Which channels are analyzed, and on which side of the head they lie."""
