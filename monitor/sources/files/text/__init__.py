"""Delimited text.

`lines` decodes the file, `layout` finds the table in its first lines, and `columns` gives each column a job.
`rows` then splits and converts the whole file once, `table` gathers that on a tape on disk, and `row_times`
finds the rate and the gaps. `programs` holds what is known of particular programs, and `contents` judges the
columns and rows by the whole file's values.
"""
