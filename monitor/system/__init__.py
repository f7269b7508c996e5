"""What knows nothing of EEG: errors, cores, progress, interrupts, queues, files, columns and text."""
