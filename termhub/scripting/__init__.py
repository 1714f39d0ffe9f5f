"""The Python client: sessions of a running hub, or of none, driven as an operator would."""
