"""Trends: a row of numbers for each second of each lead, from the past only and over counted time only."""
