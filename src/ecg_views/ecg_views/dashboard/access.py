"""Who may see the page. Heart data is personal, and the buttons change the recording."""

import hashlib
import hmac
from importlib import resources
from urllib.parse import urlsplit

from aiohttp import web

from ecg_views.dashboard.settings import is_loopback

TOKEN_FORM = (resources.files(__package__) / "static" / "sign-in.html").read_text("utf-8")
SIGN_IN_FILES = ("/theme.css", "/theme.js", "/sign-in.css")  # all that needs no token
HEADERS = {
    "Content-Security-Policy": (
        # Safari before 15.4 doesn't count a WebSocket to the page's own host as 'self'.
        "default-src 'self'; connect-src 'self' ws:; img-src 'self' data:; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def refusal(request: web.Request, token: str, port: int) -> web.Response | None:
    """The answer to a request that goes no further; None if it may pass."""
    host = request.headers.get("Host", "")
    if request.headers.get("Origin", f"http://{host}") not in (f"http://{host}", f"https://{host}"):
        return web.Response(status=403, text="Other origins are refused.")
    if not token:
        # Any site can point a name of its own at 127.0.0.1, and would then be the same origin.
        if is_loopback(_host_name(host)):
            return None
        return web.Response(status=403, text="Open this page as 127.0.0.1 or localhost.")

    cookie, key = f"wheelbeat_{port}", _digest(token)  # browsers share cookies among ports
    if "token" in request.query and hmac.compare_digest(_digest(request.query["token"]), key):
        welcome = web.Response(status=303, headers={"Location": "/"})
        welcome.set_cookie(cookie, key, httponly=True, samesite="Lax")
        return welcome
    if hmac.compare_digest(_digest(request.cookies.get(cookie, "")), _digest(key)):
        return None
    if request.path in SIGN_IN_FILES:
        return None
    problem = ""
    if "token" in request.query:
        problem = "That token is wrong."
    elif cookie in request.cookies:
        problem = "The token has changed since this browser signed in."
    form = TOKEN_FORM.replace("<!-- problem -->", problem)
    return web.Response(status=401, text=form, content_type="text/html")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def _host_name(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""
