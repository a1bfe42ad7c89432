"""What every request must pass: the host, the token, the origin of a change, and its size."""

import secrets
from collections.abc import Collection
from dataclasses import dataclass
from urllib.parse import quote

from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from settle.web.asked import Asked
from settle.web.console import Console

HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; script-src 'self'; "
    "img-src 'self' data:; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


@dataclass
class Guard:
    app: ASGIApp
    console: Console
    token: str
    port: int
    harmless: Collection[str]  # the paths of forms that store nothing

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self.app(scope, receive, send)
            return
        received = 0

        async def counting() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > self.console.upload_bytes:
                raise HTTPException(413, self.console.too_large)
            return message

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(HEADERS)
            await send(message)

        await (self._answer(Request(scope)) or self.app)(scope, counting, with_headers)

    def _is_token(self, text: str) -> bool:
        return secrets.compare_digest(text.encode(errors="replace"), self.token.encode())

    def _entrance(self, request: Request) -> Response:
        """Leads to the same address without the token."""
        query = request.url.remove_query_params("token").query
        address = quote("/" + request.url.path.lstrip("/\\")) + (f"?{query}" if query else "")
        if request.headers.get("sec-fetch-site", "none") == "none" and "referer" not in request.headers:
            return RedirectResponse(address, 303)
        # A browser withholds a strict cookie from a redirect that began on another site, but not from a page.
        return self.console.page(Asked("", {}), "entrance", address=address, bare=True)

    def _answer(self, request: Request) -> Response | None:
        """The answer to a request that goes no further."""
        host, cookie = request.headers.get("host", ""), f"settle-{self.port}"
        if host not in (f"{name}:{self.port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")):
            return self.console.refusal(
                "The console answers only at the address that settle serve printed.", 400, bare=True
            )
        is_change = request.method not in ("GET", "HEAD")
        if not is_change and self._is_token(request.query_params.get("token", "")):
            response = self._entrance(request)
            response.set_cookie(cookie, self.token, httponly=True, samesite="strict")
            return response
        if not self._is_token(request.cookies.get(cookie, "")):
            return self.console.refusal(
                "Open the link that settle serve printed. It is new at each start.", 403, bare=True
            )
        if not is_change:
            return None
        if request.headers.get("origin") != f"http://{host}":
            return self.console.refusal("This change did not come from one of the console's own pages.", 403)
        if self.console.read_only and request.url.path not in self.harmless:
            return self.console.refusal(
                "The console was started with --read-only, so it changes nothing.", 403
            )
        length = request.headers.get("content-length", "0")
        if not length.isdecimal() or int(length) > self.console.upload_bytes:
            return self.console.refusal(self.console.too_large, 413)
        return None
