"""What an operator at a text terminal sees and does, however they came in.

A `Visit` lasts as long as the connection. It has a `Seat` at one session at a time, and may lay a
panel (a menu or a page of text) over it. The `Window` decides when to paint.
"""
