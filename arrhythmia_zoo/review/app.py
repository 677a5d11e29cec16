"""The requests that the page makes, and the guard that turns away all others."""

import asyncio
import secrets
import shutil
import tempfile
import threading
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.background import BackgroundTask
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from arrhythmia_zoo.errors import InputError, collected_warnings
from arrhythmia_zoo.review.actions import ACTIONS
from arrhythmia_zoo.review.downloads import ENDINGS, write_download
from arrhythmia_zoo.review.opening import open_review, resume_other
from arrhythmia_zoo.review.state import Review
from arrhythmia_zoo.review.uploads import Answers, Question, Uploads
from arrhythmia_zoo.review.views import VIEWS, state

_STATIC = {path.name: path for path in Path(__file__).with_name("static").iterdir()}
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}  # a system's own table may be wrong
_MAX_REQUEST_BYTES = 1 << 24
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'; form-action 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Stale(InputError):
    """The page has not seen the latest edit."""


class Desk:
    """The review that is open, or the way to one. Its methods answer the page's requests of the same name."""

    def __init__(self, review: Review | None, model: str | None, stop: Callable[[], object]) -> None:
        self.review, self.uploads, self._model, self._stop = review, Uploads(), model, stop
        self.given = review  # of the recording that the server began with
        self._lock = threading.Lock()
        self._progress: float | None = None
        self._problem: dict[str, Any] | None = None
        self._opened = 0

    def status(self) -> dict[str, Any]:
        if review := self.review:
            return {"opened": self._opened, "revision": review.revision}
        return {"progress": self._progress, "problem": self._problem, "earlier": self.uploads.earlier()}

    def view(self, name: str, opened: int, **arguments: Any) -> dict[str, Any]:
        with self._lock:
            return VIEWS[name](self._current(opened), **arguments)

    def edit(self, name: str, opened: int, revision: int, **arguments: Any) -> dict[str, Any]:
        with self._lock:
            review = self._current(opened)
            if revision != review.revision and name != "note":  # which has a check of its own
                raise Stale("This review was changed on another page, so your edit was not made. Here is the latest.")
            if name in ("undo", "redo"):
                getattr(review, name)()
                return state(review)
            review.apply(edit := ACTIONS[name](review, **arguments))
            return state(review) | {"span_s": getattr(edit, "span_s", None)}

    def begin(self, names: list[str]) -> dict[str, Any]:
        self.check_free()
        self._problem = None
        self.uploads.begin(names)
        return {}

    def open(self, **answers: Any) -> dict[str, Any]:
        with self._lock:
            self.check_free()
            self._progress, self._problem = 0.0, None
        threading.Thread(target=self._open, args=(answers,), daemon=True).start()
        return {}

    def leave(self) -> dict[str, Any]:
        """Close this review, for another to be dropped."""
        with self._lock:
            if self.review:
                self.review.close()
            self.review, self._opened = None, self._opened + 1
        return {}

    def resume(self, opened: int, other: int) -> dict[str, Any]:
        """Change to another review of the same signal."""
        with self._lock:
            old = self._current(opened)
            self.review, self._opened = resume_other(old, old.others[other]), opened + 1
            self.given = self.review if self.given is old else self.given
            old.close()
        return {}

    def quit(self) -> dict[str, Any]:
        self._stop()
        return {}

    def download(self, ending: str) -> Response:
        folder = Path(tempfile.mkdtemp())
        try:
            with self._lock:
                path = write_download(self._current(self._opened), ending, folder)
        except BaseException:
            shutil.rmtree(folder)
            raise
        tidy, is_page = BackgroundTask(shutil.rmtree, folder), path.suffix == ".html"
        policy = {"Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'"}
        way = "inline" if is_page else "attachment"
        return FileResponse(path, headers=policy, filename=path.name, background=tidy, content_disposition_type=way)

    def check_free(self) -> None:
        if self.review or self._progress is not None:
            raise Stale("Another page has opened a recording here. Reload this one.")

    def _current(self, opened: int) -> Review:
        if not self.review or opened != self._opened:
            raise Stale("This review was closed on another page. Reload this one.")
        return self.review

    def _open(self, answers: Answers) -> None:
        try:
            with collected_warnings() as messages:
                recording, lead = self.uploads.open(answers)
            review = open_review(recording, lead, self._model, progress=lambda share: setattr(self, "_progress", share))
            review.warnings[:0] = map(self.uploads.without_folders, messages)
            self.review = review
        except Exception as error:  # whatever it is, the page must not wait for ever
            message = str(error) if isinstance(error, InputError) else f"Unexpected {type(error).__name__}: {error}"
            asked = {"name": error.name, "choices": error.choices} if isinstance(error, Question) else {}
            self._problem = {"message": self.uploads.without_folders(message), **asked}
        self._progress = None


def build_app(desk: Desk, token: str, port: int) -> ASGIApp:
    async def page(request: Request) -> Response:
        if not (path := _STATIC.get(request.path_params.get("name", "index.html"))):
            return PlainTextResponse("Not found", 404)
        return FileResponse(path, media_type=_TYPES[path.suffix])

    worker = ThreadPoolExecutor(1)  # each further thread would keep the memory of a long recording's arrays

    def answering(method: Callable[..., dict[str, Any]]) -> Callable[[Request], Awaitable[Response]]:
        async def answer(request: Request) -> Response:
            if not 0 < int(request.headers.get("content-length", 0)) <= _MAX_REQUEST_BYTES:
                raise ValueError("a request needs a body of a stated and modest length")
            work = partial(method, **request.path_params, **await request.json())
            thread = worker if method in (desk.view, desk.edit) else None
            return JSONResponse(await asyncio.get_running_loop().run_in_executor(thread, work))

        return answer

    async def upload(request: Request) -> Response:
        desk.check_free()
        await desk.uploads.receive(request.query_params["name"], request.stream())
        return JSONResponse({})

    def download(request: Request) -> Response:
        ending = request.path_params["ending"]
        return desk.download(ending) if ending in ENDINGS else PlainTextResponse("Not found", 404)

    plain = (desk.status, desk.begin, desk.open, desk.leave, desk.resume, desk.quit)
    routes = [
        *(Route(f"/api/{method.__name__}", answering(method), methods=["POST"]) for method in plain),
        Route("/api/view/{name}", answering(desk.view), methods=["POST"]),
        Route("/api/edit/{name}", answering(desk.edit), methods=["POST"]),
        Route("/api/upload", upload, methods=["PUT"]),
        Route("/download/{ending}", download),
        Route("/", page),
        Route("/{name}", page),
    ]
    refused = (ValueError, LookupError, TypeError, OverflowError, OSError, ClientDisconnect)
    app = Starlette(routes=[Mount(f"/{token}", routes=routes)], exception_handlers=dict.fromkeys(refused, _refusal))
    return _guarded(app, token, port)


def _refusal(request: Request, error: Exception) -> Response:
    if isinstance(error, InputError):
        return JSONResponse({"error": str(error)}, 409 if isinstance(error, Stale) else 400)
    if isinstance(error, OSError):
        return JSONResponse({"error": f"Cannot read or write a file: {error}. Check that it is still there."}, 400)
    return JSONResponse({"error": f"The request was not understood ({error!r}). Reload the page."}, 400)


def _guarded(app: ASGIApp, token: str, port: int) -> ASGIApp:
    """The token keeps out this computer's other users. Host and Origin keep out the other sites in the browser."""
    hosts = {f"{name}{suffix}" for name in ("127.0.0.1", "localhost") for suffix in (f":{port}", *[""] * (port == 80))}

    async def guard(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                for name, value in _HEADERS.items():
                    MutableHeaders(scope=message).setdefault(name, value)
            await send(message)

        headers, given = Headers(scope=scope), scope["path"].removeprefix("/").partition("/")[0]
        origin = f"http://{headers.get('host')}"
        is_ours = headers.get("host") in hosts and headers.get("origin", origin) == origin
        is_allowed = secrets.compare_digest(given.encode(errors="replace"), token.encode()) and is_ours
        refusal = PlainTextResponse("Open the whole address that `arrhythmia-zoo review` printed.", 403)
        await (app if is_allowed else refusal)(scope, receive, send_with_headers)

    return guard
