"""The page's own files. They are few and small, so they are served from memory."""

import hashlib
from pathlib import Path

from aiohttp import web

from termhub.display.picture import font_path

_FOLDER = Path(__file__).with_name("static")
_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
    ".ttf": "font/ttf",
}


def routes() -> list[web.RouteDef]:
    """It reads the files, so call it in a thread."""
    files = {
        f"/static/{path.relative_to(_FOLDER)}": path
        for path in _FOLDER.rglob("*")
        if path.suffix in _TYPES
    }
    files |= {"/": files.pop("/static/index.html"), "/static/font.ttf": font_path()}
    return [_route(place, path) for place, path in files.items()]


def _route(place: str, path: Path) -> web.RouteDef:
    body = path.read_bytes()
    tag = hashlib.sha256(body).hexdigest()[:16]
    headers = {"Content-Type": _TYPES[path.suffix], "Cache-Control": "no-cache", "ETag": f'"{tag}"'}

    async def serve(request: web.Request) -> web.Response:
        if any(known.value == tag for known in request.if_none_match or ()):
            return web.Response(status=304, headers=headers)
        return web.Response(body=body, headers=headers)

    return web.get(place, serve)
