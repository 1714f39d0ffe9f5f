"""The screen that each of the demonstration's shells opens on: a module for each terminal.

No screen has a `$` or a `#`, since scripts wait for those as the prompt.
"""

from termhub.demo.tour import adm42, delta5000, elite3052, esp6310, vdt52s, vt100

# In the order of the sessions.
SCREENS = {
    "adm42": adm42.screen,
    "elite3052": elite3052.screen,
    "esp6310": esp6310.screen,
    "vdt52s": vdt52s.screen,
    "delta5000": delta5000.screen,
    "vt100": vt100.screen,
}
