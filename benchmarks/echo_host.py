"""A host that echoes as a shell does, on its standard input and output, with little delay."""

import itertools
import os
import tty

tty.setraw(0)
prompts = (b"\r\nada@host:~/work/%d$ " % (n * 7919 % 100_000) for n in itertools.count())
while key := os.read(0, 1):
    os.write(1, next(prompts) if key == b"\r" else b"\b \b" if key in b"\b\x7f" else key)
