"""Characters for dots and lines."""

BRAILLE = " " + "".join(chr(0x2800 + pattern) for pattern in range(1, 256))

QUADRANT_BITS = ((1, 2), (4, 8))
QUADRANTS = " ▘▝▀▖▌▞▛▗▚▐▜▄▙▟█"
