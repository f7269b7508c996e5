"""What a screen shows and what its keys do, with no Qt."""
