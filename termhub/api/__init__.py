"""What scripts can ask of a hub.

Each operation is a function in a module of this package, marked with `@operation`. The control
socket, the HTTP API and the client that needs no daemon all call the same functions.
"""
