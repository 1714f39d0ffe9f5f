"""The running sessions and buses: building them, finding them and reloading them."""
