"""The emulators: bytes and keys in; screen, bytes and print out. No I/O and no clock."""
