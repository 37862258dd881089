# SPDX-License-Identifier: GPL-2.0-or-later
"""TCP traffic: one transfer after another, each compared with what arrives."""

import contextlib
import random
import socket
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from .framework import in_netns
from .node import Host
from .waiting import in_background

PORT = 4999
TIMEOUT_S = 300


def _receive(listener: socket.socket, sender: tuple[str, int]) -> bytes:
    connection, peer = listener.accept()
    # connect() can report an earlier ICMP error although the handshake went through.
    while peer != sender:
        connection.close()
        connection, peer = listener.accept()
    connection.settimeout(TIMEOUT_S)
    with connection, connection.makefile("rb") as stream:
        return stream.read()


def _transfer(source: Host, listener: socket.socket, data: bytes) -> bool:
    with in_netns(source.pid):
        connection = socket.socket()
    with ThreadPoolExecutor(1) as thread, connection:
        connection.settimeout(TIMEOUT_S)
        # While a router restarts, another may say that there is no route.
        if connection.connect_ex(listener.getsockname()):
            return False
        received = thread.submit(_receive, listener, connection.getsockname())
        connection.sendall(data)
        connection.shutdown(socket.SHUT_WR)
        assert received.result() == data
    return True


@contextlib.contextmanager
def transfers(source: Host, receiver: Host, size: int, gap_s: float) -> Iterator[list[bool]]:
    """Runs until the block ends.  The list gains, for each transfer, whether it could connect."""
    outcomes: list[bool] = []
    with in_netns(receiver.pid):
        listener = socket.create_server((receiver.address(), PORT))
    listener.settimeout(TIMEOUT_S)

    def send(done: threading.Event) -> None:
        while not done.wait(gap_s):
            data = random.Random(len(outcomes)).randbytes(size)
            outcomes.append(_transfer(source, listener, data))

    with listener, in_background(send):
        yield outcomes
