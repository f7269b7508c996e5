"""What the other packages speak of: stream items, settings, and the tables of trends and events."""
