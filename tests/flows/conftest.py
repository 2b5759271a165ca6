import httpx
import pytest

from support.processes import answered


class PrefectServer:
    def __init__(self, url):
        self.url = url

    def find(self, what, **body):
        """Flow runs, task runs, artifacts or logs, from the server's own API."""
        response = answered(httpx.post, f"{self.url}/{what}/filter", json=body)
        return response.raise_for_status().json()


@pytest.fixture(scope="session")
def prefect_server():
    """One real server for all the tests that need one: it takes long to start."""
    from tagledger.flows.server import free_port, own_server

    with own_server(free_port(), ui=False) as url:
        yield PrefectServer(url)
