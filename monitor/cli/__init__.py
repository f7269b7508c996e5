"""The command line: one thin module for each command, which imports what is heavy only when it runs."""
