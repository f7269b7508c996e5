"""Conditioning, the integer chain, trends and alarms. No I/O, no clock and no Qt."""
