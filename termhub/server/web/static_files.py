"""The page's own files. They are few and small, so they are served from memory."""

import asyncio
import hashlib
from pathlib import Path

from aiohttp import web

from termhub.terminals.font import font_names, load_font

_FOLDER = Path(__file__).with_name("static")
_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".css": "text/css; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
}


def routes() -> list[web.RouteDef]:
    """It reads the files, so call it in a thread."""
    files = {
        f"/static/{path.relative_to(_FOLDER)}": path
        for path in _FOLDER.rglob("*")
        if path.suffix in _TYPES
    }
    files["/"] = files.pop("/static/index.html")
    fonts = web.get(f"/static/fonts/{{name:{'|'.join(font_names())}}}.ttf", _font)
    return [fonts, *(_route(place, path) for place, path in files.items())]


def _route(place: str, path: Path) -> web.RouteDef:
    body = path.read_bytes()

    async def serve(request: web.Request) -> web.Response:
        return _response(request, body, _TYPES[path.suffix])

    return web.get(place, serve)


async def _font(request: web.Request) -> web.Response:
    body = await asyncio.to_thread(_truetype, request.match_info["name"])
    return _response(request, body, "font/ttf")


def _truetype(name: str) -> bytes:
    from termhub.display.truetype import to_truetype  # fontTools is slow to import

    return to_truetype(load_font(name))


def _response(request: web.Request, body: bytes, content_type: str) -> web.Response:
    tag = hashlib.sha256(body).hexdigest()[:16]
    headers = {"Content-Type": content_type, "Cache-Control": "no-cache", "ETag": f'"{tag}"'}
    if any(known.value == tag for known in request.if_none_match or ()):
        return web.Response(status=304, headers=headers)
    return web.Response(body=body, headers=headers)
