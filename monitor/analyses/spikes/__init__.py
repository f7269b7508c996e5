"""Epileptiform spikes: a morphological filter finds candidates, and their shape and field are judged."""
