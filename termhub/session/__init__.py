"""A line, with a terminal or raw. `flow`, `input` and `controls` each own their part of it."""
