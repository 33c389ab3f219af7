"""Remote workers: results a second, how busy they are kept, and the time to resume a study."""

import argparse

from . import remote_busy, remote_rate, remote_resume
from .common import positive

PARTS = {
    "rate": remote_rate.report,
    "busy": remote_busy.report_busy,
    "crowd": remote_busy.report_crowd,
    "resume": remote_resume.report,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.remote", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=list(PARTS), default=list(PARTS))
    parser.add_argument("--repeats", type=positive, default=5, help="of rate and resume")

    rate = parser.add_argument_group("rate")
    rate.add_argument("--workers", type=positive, nargs="+", default=[1, 16])
    rate.add_argument("--round-trips", type=positive, default=10_000, help="in each run")

    busy = parser.add_argument_group("busy and crowd")
    busy.add_argument("--busy-workers", type=positive, default=64)
    busy.add_argument("--crowd-workers", type=positive, default=500)
    busy.add_argument("--trials-per-worker", type=positive, default=48)

    resume = parser.add_argument_group("resume")
    resume.add_argument("--strategy", default="paper")
    resume.add_argument("--evaluations", type=positive, default=100_000)

    args = parser.parse_args()
    for part in args.parts:
        PARTS[part](args)


if __name__ == "__main__":
    main()
