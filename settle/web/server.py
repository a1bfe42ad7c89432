"""Starts the console on this machine's loopback address."""

import os
import secrets
import socket
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path

import uvicorn

import settle
from settle.web.app import make_app

HOST = "127.0.0.1"
_STOP_SECONDS = 2


def serve(store: Path, port: int, browser: bool, read_only: bool, templates: Path | None) -> None:
    """Prints the link, and serves until the process is stopped."""
    try:
        listener = socket.create_server((HOST, port))
    except OSError as error:
        raise settle.SettleError(
            f"Port {port} cannot be used ({error.strerror}). Give --port 0 for a free one."
        ) from None
    with listener:
        port, token = listener.getsockname()[1], secrets.token_urlsafe(32)
        app, link = make_app(store, token, port, read_only, templates), f"http://{HOST}:{port}/?token={token}"
        print(link, flush=True)
        print("Keep this link to yourself: it shows every participant. Ctrl+C stops the console.", flush=True)
        if browser:
            threading.Thread(target=webbrowser.open, args=[link], daemon=True).start()
        # No access log, as the link's token would be in it.
        config = uvicorn.Config(
            app,
            log_level="critical",
            access_log=False,
            server_header=False,
            proxy_headers=False,
            ws="none",
            timeout_graceful_shutdown=_STOP_SECONDS,
        )
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])
        app.console.close()
        if app.console.jobs.is_busy:
            os._exit(0)  # Python would wait for the work to end. The store is whole at every moment.
