"""What the operating system gives: cores, interrupts, queues, whole files, printable text."""
