"""How a host puts a form on each terminal and reads it back: a module for each model."""
