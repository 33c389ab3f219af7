"""Results a second with a trivial evaluator, beside a bare pyzmq echo."""

import argparse
import time
from functools import partial
from statistics import median

import zmq

from asktell_mm import remote

from ..common import Floats, markdown_table, print_section
from ..processes import CONTEXT, time_limit
from .serving import ANY_PORT, LIMIT_SECONDS, serve, trivial

ECHO_BYTES = 200  # about the size of a trial

Arrivals = list[float]  # when each reply reached one worker


def echo_worker(address: str) -> Arrivals:
    arrivals = []
    with zmq.Context() as context, context.socket(zmq.DEALER) as socket:
        socket.rcvtimeo = 1000 * LIMIT_SECONDS
        socket.connect(address)
        socket.send(bytes(ECHO_BYTES))
        while message := socket.recv():
            arrivals.append(time.monotonic())
            socket.send(message)
    return arrivals


def echo(n_workers: int, round_trips: int) -> list[Arrivals]:
    with (
        time_limit(LIMIT_SECONDS),
        CONTEXT.Pool(n_workers) as pool,
        zmq.Context() as context,
        context.socket(zmq.ROUTER) as socket,
    ):
        socket.bind(ANY_PORT)
        addresses = [socket.get_string(zmq.LAST_ENDPOINT)] * n_workers
        arrivals = pool.map_async(echo_worker, addresses, chunksize=1)
        for _ in range(round_trips):
            socket.send_multipart(socket.recv_multipart())
        for _ in range(n_workers):
            peer, _ = socket.recv_multipart()
            socket.send_multipart([peer, b""])
        return arrivals.get()


def trivial_worker(address: str) -> Arrivals:
    arrivals = []

    def evaluate(x: Floats) -> list[float]:
        arrivals.append(time.monotonic())
        return trivial(x)

    remote.work(address, evaluate, patience=LIMIT_SECONDS)
    return arrivals


def rate(workers: list[Arrivals]) -> float:
    """Round trips a second, from when the last worker joined to the last reply."""
    if not all(workers):
        raise RuntimeError("the run ended before every worker had joined; raise --round-trips")
    start, end = max(times[0] for times in workers), max(times[-1] for times in workers)
    return sum(moment > start for times in workers for moment in times) / (end - start)


SERVERS = {
    "Bare echo": echo,
    "In memory": partial(serve, trivial_worker, durable=False),
    "With a study": partial(serve, trivial_worker, durable=True),
}


def report(args: argparse.Namespace) -> None:
    rows = []
    for n_workers in args.workers:
        repeats = [
            {name: rate(server(n_workers, args.round_trips)) for name, server in SERVERS.items()}
            for _ in range(args.repeats)
        ]
        for name in SERVERS:
            per_second = median(rates[name] for rates in repeats)
            shares = [rates[name] / rates["Bare echo"] for rates in repeats]
            share = f"{median(shares):.0%} ({min(shares):.0%} to {max(shares):.0%})"
            rows.append([n_workers, name, f"{per_second:,.0f}", share])
    print_section(
        "Results a second",
        f'A trivial evaluator, `strategy="paper"` and a process for each worker, on loopback. The '
        f"three servers take turns, for {args.repeats} runs each of {args.round_trips:,} round "
        "trips. Figures are medians, and each share is of the echo in the same turn. Starting "
        "and dismissing the workers is excluded.",
        markdown_table(["Workers", "Server", "Round trips a second", "Share of the echo"], rows),
    )
