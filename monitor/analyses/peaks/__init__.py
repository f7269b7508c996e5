"""Trainable peak detection: features of every local maximum, and thresholds that a swarm finds."""
