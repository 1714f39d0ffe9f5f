"""The patterns that `wait` takes: RE2's syntax, matched in linear time and a little at a time."""
