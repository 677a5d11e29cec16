"""The review page's server, which runs in a thread and listens to this computer alone."""

import html
import secrets
import socket
import sys
import threading
import webbrowser
from contextlib import suppress

import uvicorn

from arrhythmia_zoo.beats import Beats
from arrhythmia_zoo.errors import InputError
from arrhythmia_zoo.report.strip import require_recording
from arrhythmia_zoo.review.app import Desk, build_app
from arrhythmia_zoo.review.digests import beats_digest
from arrhythmia_zoo.review.opening import review_of
from arrhythmia_zoo.review.shelf import Shelf
from arrhythmia_zoo.review.state import Review

_RUNNING: dict[object, "ReviewServer"] = {}  # so that a notebook's cell can be run again


class ReviewServer:
    """A review page that is being served at ``url``."""

    def __init__(self, listener: socket.socket, review: Review | None = None, model: str | None = None) -> None:
        token, port = secrets.token_urlsafe(24), listener.getsockname()[1]
        self.url = f"http://127.0.0.1:{port}/{token}/"
        self._desk = Desk(review, model, self._ask_to_stop)
        app = build_app(self._desk, token, port)
        options = {"lifespan": "off", "ws": "none", "proxy_headers": False, "timeout_graceful_shutdown": 2}
        self._server = uvicorn.Server(uvicorn.Config(app, log_config=None, access_log=False, **options))  # type: ignore[arg-type]
        self._stopped = threading.Event()
        threading.Thread(target=self._serve, args=(listener,), daemon=True).start()

    def __repr__(self) -> str:
        return f"<Review at {self.url}>" if self.is_running else "<Review, closed>"

    def _repr_html_(self) -> str:
        link = f'<a href="{html.escape(self.url)}" target="_blank" rel="noreferrer">Open the review page</a>'
        return link if self.is_running else "The review is closed."

    @property
    def beats(self) -> Beats:
        """The beats with every edit so far."""
        if not (review := self._desk.given or self._desk.review):
            raise InputError("No recording is open. Drop one on the page first.")
        return review.now.beats

    @property
    def is_running(self) -> bool:
        return not self._stopped.is_set()

    def show(self) -> None:
        # In a thread: a browser that runs in the terminal would not return.
        threading.Thread(target=webbrowser.open, args=(self.url,), daemon=True).start()

    def wait(self) -> None:
        """Until the page's Close button, or Ctrl+C."""
        with suppress(KeyboardInterrupt):
            while not self._stopped.wait(0.5):
                pass
        self.close()

    def close(self) -> None:
        self._ask_to_stop()
        self._stopped.wait()

    def _ask_to_stop(self) -> None:
        self._server.should_exit = True

    def _serve(self, listener: socket.socket) -> None:
        try:
            self._server.run([listener])
        finally:
            listener.close()
            self._desk.leave()
            self._desk.uploads.discard()
            self._stopped.set()


def listen(port: int = 0) -> socket.socket:
    """Port 0 is any free one."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except (OSError, OverflowError) as error:
        raise InputError(f"Cannot listen on port {port}: {error}. Give another port, or none.") from error
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each answer would wait 40 ms
    return listener


def review_beats(beats: Beats, port: int, browser: bool, block: bool | None) -> ReviewServer:
    """See `Beats.review`."""
    shelf = Shelf(require_recording(beats))
    name = shelf.signal, beats_digest(beats), shelf.recording.files
    if name not in _RUNNING or not _RUNNING[name].is_running:
        listener = listen(port)
        try:
            _RUNNING[name] = ReviewServer(listener, review_of(beats, shelf))
        except BaseException:
            listener.close()
            raise
    server = _RUNNING[name]
    print(server.url, flush=True)
    if browser:
        server.show()
    is_interactive = "ipykernel" in sys.modules or hasattr(sys, "ps1") or sys.flags.interactive
    if block or (block is None and not is_interactive):
        server.wait()
    return server
