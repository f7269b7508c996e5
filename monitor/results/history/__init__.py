"""The whole case, for looking back at it. Memory stays flat however long it runs. No Qt."""
