"""A loopback server that plays IPUMS and NBER, in the shapes of the replies that they give."""

import hashlib
import json
import threading
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

KEY = "59a1c0ffee5ca1ab1e0ddba11fee1900d"
MONTHS = ["01s", "02b", "03b", "04b", "05b", "06s", "07b", "08b", "09b", "10s", "11s", "12b"]
PAGE = b"<!DOCTYPE html><html><body>Service unavailable</body></html>"


class Services(ThreadingHTTPServer):
    """Serves the files in `folder`.

    `faults[what]` lists what goes wrong with the next requests for `what`: "samples", "order",
    "status" or a file's name. `outcomes` lists how the next extracts end.
    """

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), Handler)
        self.folder, self.url = folder, f"http://127.0.0.1:{self.server_port}"
        self.link_url, self.email, self.registered = self.url, "user@example.org", {"cps", "usa"}
        self.faults, self.outcomes = defaultdict(list), []
        self.extracts, self.requests = {"cps": [], "usa": []}, []
        self.stalled, self.closing = threading.Event(), threading.Event()

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.01], daemon=True).start()
        return self

    def __exit__(self, *error):
        self.closing.set()
        self.shutdown()
        self.server_close()

    @property
    def settings(self):
        return {
            "ipums_url": self.url,
            "nber_url": f"{self.url}/marriage",
            "timeout": 30,
            "retries": 6,
            "pause": 0.001,
            "extract_minutes": 5,
        }

    def headers_of(self, what):
        return [headers for name, headers in self.requests if name == what]

    def describe(self, collection, number):
        extract = self.extracts[collection][number - 1]
        status = extract["statuses"][0]
        if len(extract["statuses"]) > 1:
            extract["statuses"].pop(0)
        files = {"data": "dat.gz", "ddiCodebook": "xml"} if status == "completed" else {}
        return {
            "number": number,
            "status": "completed" if status == "expired" else status,
            "email": self.email,
            "downloadLinks": {key: self.link(collection, end) for key, end in files.items()},
            "extractDefinition": extract["definition"],
        }

    def link(self, collection, ending):
        name = f"{collection}_00001.{ending}"
        content = (self.folder / name).read_bytes()
        return {
            "url": f"{self.link_url}/downloads/{collection}/api/v1/extracts/2422494/{name}",
            "bytes": len(content),
            "sha256": hashlib.sha256(content).hexdigest(),
        }


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *message):
        pass

    def do_GET(self):
        address = urlsplit(self.path)
        last = address.path.rsplit("/", 1)[-1]
        what = "status" if last.isdigit() else {"extracts": "order"}.get(last, last)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.requests.append((what, self.headers))
        faults = self.server.faults[what]
        fault = faults.pop(0) if faults else None
        if fault == "429":
            self.reply(429, {"error": "Rate limit exceeded"})
        elif fault in ("html 502", "html 200", "html 401", "html 403", "html 404"):
            self.reply(int(fault[5:]), PAGE)
        elif fault == "400":
            self.reply(400, {"type": "SemanticValidationError", "detail": ["Invalid variable: AG"]})
        elif fault == "silent":
            self.server.closing.wait(30)
        elif fault == "hang up":
            pass
        elif "." in what:
            self.send_file(what, fault)
        else:
            self.answer(what, parse_qs(address.query)["collection"][0], last, body)

    do_POST = do_GET

    def answer(self, what, collection, last, body):
        server, key = self.server, self.headers.get("Authorization")
        extracts = server.extracts[collection]
        if key != KEY:
            self.reply(403, {"error": f"Invalid API key {key}"})
        elif what == "samples":
            names = [f"cps{year}_{end}" for year in (1985, 1986) for end in ["03s", *MONTHS]]
            self.reply(200, {"data": [{"name": name, "description": name} for name in names]})
        elif collection not in server.registered:
            detail = f"{server.email} is not registered to IPUMS {collection}."
            self.reply(401, {"type": "UserAuthorizationError", "detail": detail})
        elif what == "order":
            outcome = server.outcomes.pop(0) if server.outcomes else "completed"
            statuses = ["queued", "started", "produced", outcome]
            extracts.append({"definition": json.loads(body), "statuses": statuses})
            self.reply(200, server.describe(collection, len(extracts)))
        elif int(last) > len(extracts):
            self.reply(404, {"type": "RecordNotFound", "detail": "No such extract"})
        else:
            self.reply(200, server.describe(collection, int(last)))

    def send_file(self, name, fault):
        content = (self.server.folder / name).read_bytes()
        start = 0 if fault == "no ranges" else int(self.headers.get("Range", "bytes=0-")[6:-1])
        if start >= len(content):
            return self.reply(416, b"")
        content = content[start:]
        half = len(content) // 2
        if fault == "corrupt":
            content = content[:half] + bytes(8) + content[half + 8 :]
        headers = {"Content-Encoding": "gzip"} if fault == "gzip encoding" else {}
        self.reply(
            206 if start else 200, content, half if fault in ("drop", "stall") else None, headers
        )
        if fault == "stall":
            self.server.stalled.set()
            self.server.closing.wait(60)

    def reply(self, status, content, cut=None, headers=()):
        content = content if isinstance(content, bytes) else json.dumps(content).encode()
        self.send_response(status)
        for name, value in {"Content-Length": len(content), **dict(headers)}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content[:cut])
