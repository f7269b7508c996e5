"""File readers, the recorder, and the export of tables, figures and the report."""
