"""The companion methods on a recording: from an open source to tables, a summary and figures.

The commands, the archive and the review window all call these. The methods themselves are in
`monitor.analyses`.
"""
