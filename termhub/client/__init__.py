"""What an operator at a text terminal sees and does, however they came in.

A `TextClient` lasts as long as the connection. It has an `Attachment` to one session at a time,
and may lay a panel (a menu or a page of text) over it. Its `Display` sends the frames.
"""
