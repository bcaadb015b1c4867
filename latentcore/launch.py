"""The `latentcore` command, which starts the dashboard or checks one trend."""

import argparse
import os
import runpy
import shlex
import socket
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import psutil

import latentcore as lc
from latentcore import __version__
from latentcore.columns import column_names
from latentcore.design import Roles
from latentcore.errors import InputError
from latentcore.export import call_code
from latentcore.locations import APP_ROOT
from latentcore.parallel import connect
from latentcore.project import is_project, open_project
from latentcore.result import RoleHint, bullets
from latentcore.tables import read_table
from latentcore.tables.formats.source import file_content

FILE_VARIABLE = "LATENTCORE_FILE"
SCHEDULER_VARIABLE = "LATENTCORE_SCHEDULER"
KEEP_HOURS_VARIABLE, KEEP_HOURS = "LATENTCORE_KEEP_HOURS", 8.0
KEEP_MB_VARIABLE, KEEP_MB = "LATENTCORE_KEEP_MB", 4_000.0
_LOOPBACK = ("localhost", "127.0.0.1", "::1")
_ROLES = {
    "counts": "the number of cases that a row stands for",
    "weights": "sampling weights",
    "unit": "rows of one unit are not independent",
    "time": "rows that are close in this order are not independent",
}
_ANSWERS = {
    "before": "background, to hold equal",
    "after": "results or other measures of the predictor or the outcome, never to hold equal",
}
_KNOWN = (*_ANSWERS, "randomised", "contrast", "yes", "exposure", "event")


def _port(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= 65535):
        raise argparse.ArgumentTypeError(f"{text!r} is not a port number from 1 to 65535")
    return int(text)


def _address(text: str) -> str:
    # Streamlit takes an empty address to mean every interface.
    if not text.strip():
        raise argparse.ArgumentTypeError("the address is empty")
    return text


def _positive(text: str) -> float:
    if not 0 < float(text) < float("inf"):
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive number")
    return float(text)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="latentcore", description="Start the latentcore dashboard, or check one trend without it."
    )
    parser.add_argument(
        "file", nargs="?", type=Path, metavar="FILE", help="a table or a project to open at the start"
    )
    parser.add_argument(
        "--address", type=_address, default="127.0.0.1", help="where to listen (default: %(default)s)"
    )
    parser.add_argument("--port", type=_port, help="the port (default: the first free one from 8501)")
    parser.add_argument(
        "--scheduler", type=_address, metavar="ADDRESS", help="run long fits on this Dask cluster"
    )
    parser.add_argument(
        "--allow-host",
        type=_address,
        action="append",
        default=[],
        metavar="NAME",
        help="a further name by which browsers reach the server, such as a proxy's; may be repeated",
    )
    parser.add_argument(
        "--keep-hours",
        type=_positive,
        metavar="HOURS",
        help=f"drop work that is idle this long (default: {KEEP_HOURS:g})",
    )
    parser.add_argument(
        "--keep-mb",
        type=_positive,
        metavar="MB",
        help=f"past this much work in memory, drop the oldest (default: {KEEP_MB:g})",
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    parser.add_argument("--version", action="version", version=f"latentcore {__version__}")
    check = parser.add_argument_group("checking a trend in FILE, without a server")
    check.add_argument("--check", metavar="FORMULA", help='the trend, such as "y ~ x" or "y ~ x + control"')
    check.add_argument("--report", type=Path, metavar="HTML", help="also write a report to this file")
    check.add_argument("--term", metavar="COLUMN", help="the predictor asked about (default: the first)")
    for name, meaning in _ANSWERS.items():
        check.add_argument(f"--{name}", nargs="+", action="extend", metavar="COLUMN", help=meaning)
    check.add_argument(
        "--randomised", action="store_true", default=None, help="chance assigned the predictor"
    )
    check.add_argument("--contrast", nargs=2, metavar=("LEVEL", "AGAINST"), help="the two levels to compare")
    check.add_argument("--yes", metavar="LEVEL", help="the level of the outcome that counts")
    check.add_argument("--exposure", metavar="COLUMN", help="the outcome is a count out of this much")
    check.add_argument(
        "--event", metavar="COLUMN", help="says whether the outcome, a time, ended in the event"
    )
    for role, meaning in _ROLES.items():
        check.add_argument(f"--{role}", metavar="COLUMN", help=meaning)
    return parser


def _open(path: Path) -> tuple[pd.DataFrame, list[str], dict[str, Any], str]:
    """The data of a table or a project, notes on it, its saved roles, and Python that opens it."""
    content, name = file_content(path, None)
    if is_project(content):
        project = open_project(content, name)
        return (
            project.data,
            project.notes,
            project.roles,
            call_code("data", "lc.open_project", repr(name)) + ".data",
        )
    table = read_table(content, name)
    return table.data, table.notes, {}, call_code("data", "lc.read_table", repr(name)) + ".data"


def _open_questions(result: "lc.TrendResult") -> list[str]:
    if not result.questions:
        return []
    lines = ["", "Open questions. For yes add --before COLUMN, and for no (it is a result) --after COLUMN."]
    guesses = result.standing.loc[result.questions, "standing"]
    flags = [f"--{place} {shlex.join(names.index)}" for place, names in guesses.groupby(guesses, sort=False)]
    asked = bullets([" ".join(result.ask(name)) for name in result.questions])
    return [*lines, *asked, f"To accept these guesses, add: {' '.join(flags)}"]


def run_check(options: argparse.Namespace) -> str:
    """The verdict as text. Writes the report, if one was asked for."""
    data, notes, roles, code = _open(options.file)
    if options.report is not None and options.report.exists() and options.report.samefile(options.file):
        raise InputError("--report names the table itself, which would be lost. Choose another file.")
    known = {name: value for name in _KNOWN if (value := getattr(options, name)) is not None}
    for name in known.keys() & _ANSWERS:
        names = column_names(data)
        known[name] = [
            part for text in known[name] for part in ([text] if text in names else text.split(","))
        ]
    result = lc.check_trend(
        options.check, data, options.term, **known | roles | Roles.among(vars(options)).given
    )
    if options.report is not None:
        lc.html_report(result, path=options.report, title=options.file.name, data_code=code, notes=notes)
    warnings = [
        f"{warning.sign} To allow for that, add --{warning.role} {shlex.quote(warning.column)}."
        if isinstance(warning, RoleHint)
        else warning
        for warning in result.warnings
    ]
    return "\n".join([repr(replace(result, warnings=[*notes, *warnings])), *_open_questions(result)])


def allowed_hosts(address: str, more: Sequence[str]) -> list[str]:
    """The names under which the dashboard answers. For every interface, those are this machine's own."""
    local_names = [address]
    if address in ("0.0.0.0", "::"):
        links = [link for interface in psutil.net_if_addrs().values() for link in interface]
        local_names = [
            link.address.partition("%")[0]
            for link in links
            if link.family in (socket.AF_INET, socket.AF_INET6)
        ]
        local_names.append(socket.gethostname())
    return list(dict.fromkeys([*_LOOPBACK, *local_names, *more]))


def server_arguments(options: argparse.Namespace) -> list[str]:
    """The server's command line. Flags outrank a user's own config files and environment."""
    flags = {
        "server.address": options.address,
        "server.showEmailPrompt": "false",
        "browser.gatherUsageStats": "false",
    }
    if options.port:
        flags["server.port"] = str(options.port)
    if options.no_browser:
        flags["server.headless"] = "true"
    hosts = [("server.allowedHosts", host) for host in allowed_hosts(options.address, options.allow_host)]
    words = [word for key, value in [*flags.items(), *hosts] for word in (f"--{key}", value)]
    return ["run", str(APP_ROOT / "app.py"), *words]


def main(arguments: Sequence[str] | None = None) -> None:
    """Check a trend and print the verdict, or else start the server."""
    parser = build_parser()
    options = parser.parse_args(arguments)
    if options.check is None:
        for name in ("report", "term", *_KNOWN, *_ROLES):
            if getattr(options, name) is not None:
                parser.error(f"--{name} goes with --check")
    elif options.file is None:
        parser.error("--check needs a FILE with the table")
    else:
        try:
            text = run_check(options)
        except InputError as error:
            parser.exit(2, f"latentcore: error: {error}\n")
        # A terminal may lack a letter of a column's name.
        encoding = sys.stdout.encoding or "utf-8"
        print(text.encode(encoding, "replace").decode(encoding))
        return
    try:
        if options.file is not None:
            _open(options.file)
            os.environ[FILE_VARIABLE] = str(options.file.resolve())
        if options.scheduler:
            connect(options.scheduler)
            os.environ[SCHEDULER_VARIABLE] = options.scheduler
    except InputError as error:
        parser.error(str(error))
    for variable, value in ((KEEP_HOURS_VARIABLE, options.keep_hours), (KEEP_MB_VARIABLE, options.keep_mb)):
        if value is not None:
            os.environ[variable] = str(value)
    sys.argv = ["streamlit", *server_arguments(options)]
    runpy.run_module("streamlit", run_name="__main__")


if __name__ == "__main__":
    main()
