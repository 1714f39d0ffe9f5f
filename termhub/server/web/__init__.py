"""The web console and the JSON API. The page's own files are in `static`."""
