"""What is made of the updates: tables, totals, the history, figures, the report and LSL outlets."""
