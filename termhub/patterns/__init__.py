"""The patterns that `wait` takes: RE2's syntax, matched in linear time and a little at a time.

Python's `re` can take exponential time, and RE2 itself has no wheels for some machines.
"""
