"""A proxy on loopback that adds faults to an S3 server and logs what passes.

    proxy.py UPSTREAM-URL LOG OWNER-PID [CERTIFICATE]

It prints its own URL and returns. It stays until LOG is deleted or the process OWNER-PID ends.
With CERTIFICATE, a PEM file that has the key too, it speaks TLS.

A PUT to /.faults replaces the rules, one to a line: `FAULT TIMES PATTERN`. The first rule whose
regular expression is found in "METHOD /path?query" applies, TIMES times or `always`:

    STATUS[:CODE[:REGION]]  answer so, without asking the server; with no CODE, in HTML
    pass                    do nothing, and so keep later rules away
    drop                    hang up without asking the server
    lose                    ask the server, then hang up
    cut                     send half of the reply's body, then hang up
    stall                   send half of the reply's body, then nothing more
    trickle                 send the reply's body a byte at a time
    delay:MS                wait before asking the server
    skew:MINUTES            move the request's date
    corrupt                 change a byte of the request's body
    whole                   drop the request's range
    shift                   ask for a range that begins one byte later
    edit:OLD:NEW            replace a regular expression in the reply's body
    redirect:URL            send the client there

LOG gets a line of JSON for each request, before its reply is sent.
"""

import http.client
import itertools
import json
import re
import socket
import ssl
import sys
import threading
import time
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit

from lifetime import detach, wait_for_end

DATE_FORMAT = "%Y%m%dT%H%M%SZ"


@dataclass
class Rule:
    fault: str
    times: float
    pattern: str


@dataclass
class Reply:
    status: int
    body: bytes = b""
    headers: dict[str, str] = field(default_factory=dict)


class Proxy(ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(self, upstream: str, log: Path) -> None:
        super().__init__(("127.0.0.1", 0), Handler)
        self.upstream = urlsplit(upstream).netloc
        self.log = log.open("a", buffering=1)
        self.lock = threading.Lock()
        self.rules: list[Rule] = []
        self.connections = itertools.count()

    def set_rules(self, text: str) -> None:
        fields = (line.split(None, 2) for line in text.splitlines() if line.strip())
        self.rules = [Rule(f, float(t.replace("always", "inf")), p) for f, t, p in fields]

    def fault_for(self, request: str) -> str:
        with self.lock:
            for rule in self.rules:
                if rule.times > 0 and re.search(rule.pattern, request):
                    rule.times -= 1
                    return rule.fault
        return "pass"


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: Proxy

    def setup(self) -> None:
        super().setup()
        self.number = next(self.server.connections)
        self.upstream = http.client.HTTPConnection(self.server.upstream)

    def finish(self) -> None:
        self.upstream.close()
        super().finish()

    def refusal(self, status: int, detail: str) -> Reply:
        """Like a real server's, it quotes the request, keys and all."""
        code, _, region = detail.partition(":")
        if not code:
            return Reply(status, b"<html><body><h1>Sorry<hr></body></html>")
        quote = f"{self.headers['authorization']} {self.headers['x-amz-security-token']}"
        fields = f"<Code>{code}</Code><Message>{quote}</Message><Region>{region}</Region>"
        return Reply(status, f"<Error>{fields}</Error>".encode())

    def forward(self, body: bytes, fault: str, argument: str) -> Reply:
        headers = {name.lower(): value for name, value in self.headers.items()}
        headers.pop("expect", None)
        if fault == "delay":
            time.sleep(int(argument) / 1000)
        elif fault == "skew":
            date = datetime.strptime(headers["x-amz-date"], DATE_FORMAT)
            headers["x-amz-date"] = (date + timedelta(minutes=int(argument))).strftime(DATE_FORMAT)
        elif fault == "corrupt":
            body = bytes([body[0] ^ 1]) + body[1:]
        elif fault == "whole":
            del headers["range"]
        elif fault == "shift":
            headers["range"] = re.sub(r"\d+", lambda n: str(int(n[0]) + 1), headers["range"])
        self.upstream.request(self.command, self.path, body or None, headers)
        answer = self.upstream.getresponse()
        reply = Reply(answer.status, answer.read(), {k.lower(): v for k, v in answer.getheaders()})
        if fault == "edit":
            old, _, new = argument.encode().partition(b":")
            reply.body = re.sub(old, new, reply.body)
        return reply

    def send(self, reply: Reply, fault: str) -> None:
        self.close_connection = fault in ("drop", "lose", "cut", "stall")
        if fault in ("drop", "lose"):
            return
        for name in ("connection", "transfer-encoding"):
            reply.headers.pop(name, None)
        reply.headers["content-length"] = str(len(reply.body))
        self.send_response_only(reply.status)
        for name, value in reply.headers.items():
            self.send_header(name, value)
        self.end_headers()
        if self.command == "HEAD":
            return
        if fault == "trickle":
            for byte in reply.body:
                self.wfile.write(bytes([byte]))
                time.sleep(0.05)
        elif fault in ("cut", "stall"):
            self.wfile.write(reply.body[: len(reply.body) // 2])
        else:
            self.wfile.write(reply.body)
        if fault == "stall":
            self.connection.recv(1, socket.MSG_PEEK)

    def serve(self) -> None:
        start = time.monotonic()
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        if self.path == "/.faults":
            self.server.set_rules(body.decode())
            self.send(Reply(200), "pass")
            return
        fault, _, argument = self.server.fault_for(f"{self.command} {self.path}").partition(":")
        if fault.isdigit():
            reply = self.refusal(int(fault), argument)
        elif fault == "redirect":
            reply = Reply(307, headers={"location": argument + self.path})
        else:
            reply = Reply(0) if fault == "drop" else self.forward(body, fault, argument)
        entry = {
            "request": f"{self.command} {self.path}",
            "range": self.headers["range"],
            "host": self.headers["host"],
            "scope": re.sub(r".*Credential=([^,]*).*", r"\1", self.headers["authorization"] or ""),
            "token": self.headers["x-amz-security-token"],
            "fault": fault,
            "status": reply.status,
            "up": len(body),
            "down": len(reply.body),
            "connection": self.number,
            "start": start,
            "end": time.monotonic(),
        }
        with self.server.lock:
            print(json.dumps(entry), file=self.server.log)
        self.send(reply, fault)

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = serve


def main() -> None:
    upstream, log, owner, *certificate = sys.argv[1:]
    announce = detach()
    proxy = Proxy(upstream, Path(log))
    if certificate:
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        tls.load_cert_chain(certificate[0])
        proxy.socket = tls.wrap_socket(proxy.socket, server_side=True)
    threading.Thread(target=proxy.serve_forever, daemon=True).start()
    announce(f"{'https' if certificate else 'http'}://127.0.0.1:{proxy.server_port}")
    wait_for_end(Path(log), int(owner))


if __name__ == "__main__":
    main()
