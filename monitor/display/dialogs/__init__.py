"""The dialogs. Each is laid over the running monitor, below the alarm banner."""
