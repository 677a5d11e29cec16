"""Delimited text, as devices and spreadsheets write it: text -> layout -> rows -> timing -> Recording."""
