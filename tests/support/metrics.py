"""Reads the Prometheus metrics of a router or a controller."""
import contextlib
import http.client
import re

from support.programs import PATIENCE


def metrics_port(router):
    return int(re.search(r"metrics at http://127.0.0.1:(\d+)/metrics", router.log)[1])


def request(port, path="/metrics", method="GET"):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, PATIENCE)) as connection:
        connection.request(method, path)
        response = connection.getresponse()
        return response.status, response.read().decode()


def samples(router):
    rows = request(metrics_port(router))[1].splitlines()
    return {series: float(value) for series, value in
            (row.rsplit(" ", 1) for row in rows if not row.startswith("#"))}
