"""Delimited text.

`lines` decodes the file, `layout` finds the table in its first lines, and `columns` gives each column a job.
`cells` then splits and converts the whole file once, `table` gathers that in a spool on disk, and `timeline`
finds the rate and the gaps.
"""
