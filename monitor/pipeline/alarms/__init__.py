"""Alarms: each is a small rule that reads every second, and a latch that keeps it from chattering."""
