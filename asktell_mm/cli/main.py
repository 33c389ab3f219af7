"""Parse the command line, call the command, and turn errors into messages."""

import argparse
import io
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from ..base.errors import AskTellError


def main(arguments: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if arguments is None else arguments)
    command: list[str] = []
    if words[:1] == ["worker"] and "--" in words:  # argparse's own handling differs by version
        words, command = words[: words.index("--")], words[words.index("--") + 1 :]
    parser = _parser()
    options, rest = parser.parse_known_args(words, argparse.Namespace(command=command))
    if rest:
        hint = "; put -- before the program" if words[0] == "worker" else ""
        parser.error(f"unrecognized arguments: {' '.join(rest)}{hint}")
    logging.basicConfig(format="%(message)s")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        # Imported only now: numpy and scipy take longer than `--help` may.
        module, function = options.handler.split(":")
        status = getattr(import_module(f".{module}", __package__), function)(options)
        sys.stdout.flush()
    except BrokenPipeError:  # `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (AskTellError, ModuleNotFoundError, OSError) as error:
        named = isinstance(error, OSError) and error.filename
        cause = f"{error.filename}: {error.strerror}" if named else error  # type: ignore[union-attr]
        print(f"asktell-mm: {cause}", file=sys.stderr)
        return 1
    except MemoryError:
        print("asktell-mm: out of memory; allow it more, or split a large file", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return int(status or 0)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="asktell-mm",
        description="Find a simulator's best designs, and the different ones that are as good.",
        allow_abbrev=False,
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def add(name: str, handler: str, purpose: str, study: bool = True) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        sub.set_defaults(handler=handler)
        if study:
            sub.add_argument("study", type=Path, metavar="STUDY.toml")
        return sub

    check = add("check", "checking:check", "run one design, and show where each value came from")
    check.add_argument(
        "values",
        nargs="*",
        metavar="NAME=VALUE",
        help="the others are as in the first [[start]], or else at the centre",
    )
    run = add("run", "running:run_study", "start a study, or resume it")
    run.add_argument("--report", action="store_true", help="write the report at the end")
    add("status", "viewing:status", "summarise a study, also while it runs")
    export = add("export", "viewing:export", "write the best designs as CSV to standard output")
    export.add_argument("--all", action="store_true", help="every evaluation instead")
    report = add("report", "viewing:report", "write an HTML page on which to choose a design")
    report.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: STUDY.html")
    for sub, default in (export, "0, or 0.02 with one objective"), (report, "0.02"):
        sub.add_argument(
            "--size",
            type=int,
            metavar="N",
            help="at most N designs: evenly spread, or with one objective the best",
        )
        sub.add_argument(
            "--tolerance",
            type=float,
            metavar="SHARE",
            help=f"also designs behind the best by this share of the range (default: {default})",
        )

    predict = add("predict", "predicting:predict", "what the model expects of a changed design")
    predict.usage = "%(prog)s STUDY.toml [ID] [NAME=VALUE ...]"
    predict.add_argument(
        "values",
        nargs="*",
        metavar="ID, NAME=VALUE",
        help="a trial (default: the balanced or best design), and the changes to it",
    )
    confirm = add("confirm", "running:confirm_designs", "run designs again, as they would be built")
    confirm.add_argument(
        "ids",
        nargs="*",
        type=int,
        metavar="ID",
        help="default: the balanced or best design and its alternatives",
    )
    confirm.add_argument("-n", type=int, default=20, help="runs of each (default: 20)")

    ask = add("ask", "exchanging:ask", "print designs to evaluate yourself")
    which = ask.add_mutually_exclusive_group()
    which.add_argument("-n", type=int, default=1, help="how many (default: 1)")
    which.add_argument("--pending", action="store_true", help="those that are out, again")
    ask.add_argument("--format", choices=["json", "csv"], default="json", help="default: json")
    tell = add("tell", "exchanging:tell", "store the results of designs from ask")
    earlier = add("import", "exchanging:import_rows", "learn from earlier evaluations")
    for sub in (tell, earlier):
        sub.add_argument(
            "file", nargs="?", default="-", help="CSV, .xlsx or JSON (default: standard input)"
        )
        sub.add_argument("--decimal", choices=["point", "comma"], help="if the CSV leaves it open")
        sub.add_argument("--encoding", metavar="NAME", help="if not Unicode, such as cp1251")
        sub.add_argument("--sheet", metavar="NAME", help="default: the first with our columns")
        sub.add_argument("--correct", action="store_true", help="replace earlier results")
    tell.add_argument(
        "--as-run", action="store_true", help="accept designs far from those asked for"
    )
    earlier.add_argument(
        "--skip-unusable",
        action="store_true",
        help="leave out rows that are outside the ranges, lack a value or cannot be read",
    )
    reopen = add("reopen", "exchanging:reopen", "make told trials pending again")
    reopen.add_argument("ids", nargs="*", type=int, metavar="ID")
    reopen.add_argument("--failed", action="store_true", help="every trial that failed")
    reopen.add_argument("--incomplete", action="store_true", help="every result that lacks a goal")
    reopen.add_argument("--all", action="store_true", help="every trial")
    for sub in (run, confirm, ask, tell, earlier, reopen):
        sub.add_argument(
            "--revise",
            action="store_true",
            help="accept a changed problem" + " or simulator" * (sub in (run, confirm)),
        )

    worker = add("worker", "serving:work", "evaluate for a study that runs elsewhere", study=False)
    worker.usage = "%(prog)s ADDRESS [options] (--study FILE | --function NAME | -- PROGRAM ...)"
    worker.add_argument("address", metavar="ADDRESS", help="such as tcp://127.0.0.1:5555")
    worker.add_argument("--study", type=Path, metavar="STUDY.toml", help="run its [simulator]")
    worker.add_argument("--function", metavar="MODULE:FUNCTION", help="call this")
    for flag, key, metavar, purpose in (
        ("--template", "templates", "FILE", "fill in"),
        ("--file", "files", "FILE", "copy untouched, also a folder or glob"),
        ("--env", "env", "NAME=VALUE", "set for the program"),
        ("--fail-on", "fail_on", "PATTERN", "fail if the program prints this"),
    ):
        purpose += "; can be repeated"
        worker.add_argument(flag, action="append", dest=key, metavar=metavar, help=purpose)
    worker.add_argument("--stdin", metavar="FILE", help="fill in, as the program's standard input")
    worker.add_argument("--output", metavar="FILE", help="where the program writes its answer")
    worker.add_argument("--folder", help="for the trials (default: trials)")
    worker.add_argument("--keep", action="store_true", help="also the folders of good trials")
    worker.add_argument("--keys", metavar="FOLDER", help="the worker's folder from keygen")
    worker.add_argument("--insecure", action="store_true", help="no keys, on a trusted network")
    worker.add_argument("--patience", type=float, metavar="SECONDS", help="to wait for a server")
    keygen = add("keygen", "serving:keygen", "make keys for a server and workers", study=False)
    keygen.add_argument("folder", nargs="?", default="keys", type=Path, help="default: keys")
    keygen.add_argument("--name", default="worker", help="of the workers' key (default: worker)")
    return parser
