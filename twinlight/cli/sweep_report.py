"""Shows a sweep's progress and rows: a table or JSON, a CSV file and a plot."""

import csv
import io
import os
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from emulation.simulator.results import Row
from emulation.simulator.scenario import Scenario
from topology.errors import Invalid, Unavailable, printable
from twinlight.output import print_json, print_table, say
from twinlight.plots import check_plot_path

_Table = dict[str, list[str]]

_STANDARD_OUTPUT = Path("-")
_GAP = 3

# Heading, key and format.
_COLUMNS = (
    ("by Gb/s", "bandwidth_blocking", ".3%"),
    ("cost", "mean_cost", ",.1f"),
    ("hops", "mean_hops", ".2f"),
    ("conv.", "mean_conversions", ".2f"),
    ("regen.", "regenerators", ",.1f"),
    ("fragm.", "fragmentation", ".0%"),
    ("load", "network_load", ".0%"),
    ("spare", "spare_ratio", ".2f"),
    ("reconf.", "reconfigurations", ".1f"),
    ("moves", "moves", ".1f"),
    ("availability", "availability", ".4%"),
    ("cuts", "cuts", ","),
)
_WITH_INTERVALS = ("blocking", "availability")
_REASONS = ("no_route", "no_reach", "no_channels", "not_found")


@contextmanager
def progress_bar(scenarios: Sequence[Scenario]) -> Iterator[Callable[[], None]]:
    """Yield the function that counts a finished replication. The bar is drawn only on a terminal."""
    progress = Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=Console(stderr=True, soft_wrap=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
        disable=not sys.stderr.isatty(),
    )
    with progress:
        task = progress.add_task("replications", total=sum(scenario.replications for scenario in scenarios))
        yield lambda: progress.advance(task)


class SweepReport:
    """JSON and CSV get each row as it comes; the table and the plot wait for `finish`."""

    def __init__(self, network: str, as_json: bool, csv_file: Path | None, plot: Path | None) -> None:
        if as_json and csv_file == _STANDARD_OUTPUT:
            raise Invalid("--json and --csv - would mix their output: give --csv a file")
        if plot:
            check_plot_path(plot)
        for path in (csv_file, plot):
            if path and path != _STANDARD_OUTPUT:
                _check_writable(path)
        self.rows: list[Row] = []
        self._network, self._as_json, self._csv_file, self._plot = network, as_json, csv_file, plot

    def add(self, row: Row) -> None:
        row = {**row, "network": self._network}
        self.rows.append(row)
        if self._csv_file:
            self._write_csv(self._csv_file, row)
        if self._as_json:
            print_json(row)

    def finish(self) -> None:
        if not self.rows:
            return
        if not self._as_json and self._csv_file != _STANDARD_OUTPUT:
            _print_rows(self.rows)
        if self._plot:
            from twinlight.plots.blocking import plot_blocking

            plot_blocking(self.rows, printable(self._network), self._plot)

    def _write_csv(self, path: Path, row: Row) -> None:
        is_first = len(self.rows) == 1
        lines = io.StringIO()
        writer = csv.writer(lines, lineterminator="\n")
        writer.writerows([row.keys()] if is_first else [])
        writer.writerow(map(_cell, row.values()))
        if path == _STANDARD_OUTPUT:
            print(lines.getvalue(), end="", flush=True)
            return
        try:
            with path.open("w" if is_first else "a", encoding="utf-8") as file:
                file.write(lines.getvalue())
        except OSError as error:
            raise Unavailable(f"cannot write {path}: {error.strerror}") from None


def _cell(value: object) -> object:
    """Keep a spreadsheet from running text as a formula."""
    if not isinstance(value, str):
        return value
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _check_writable(path: Path) -> None:
    """Refuse before the run, not after it."""
    if os.path.isdir(path):
        raise Invalid(f"cannot write {path}: it is a folder")
    if not os.path.isdir(path.parent):
        raise Invalid(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(path if os.path.exists(path) else path.parent, os.W_OK):
        raise Invalid(f"cannot write {path}: permission denied")


def _print_rows(rows: Sequence[Row]) -> None:
    first = rows[0]
    names = {"Erlang": [f"{row['erlang']:,.10g}" for row in rows], "algorithm": _cells(rows, "algorithm", "")}
    if len({row["protection"] for row in rows}) > 1:
        names["protection"] = _cells(rows, "protection", "")
    reasons = [reason for reason in _REASONS if any(row.get(f"blocked_{reason}") for row in rows)]
    # One reason needs no column: it equals the blocking.
    by_reason = [(reason, f"blocked_{reason}", ".3%") for reason in reasons if len(reasons) > 1]
    columns = [("blocking", "blocking", ".3%"), *by_reason, *_COLUMNS]
    figures = {heading: _cells(rows, key, shape) for heading, key, shape in columns if key in first}
    for table in _side_by_side(names, figures):
        print_table(list(table), zip(*table.values(), strict=True))
        say()
    say(f"A row has {first['arrivals']:,} arrivals. ± is the 95% interval over its replications.")
    if len(reasons) == 1:
        say(f"Every blocked request was {reasons[0]}.")
    if "truncate" in first:
        say(f"With truncation, the true load is {first['true_erlang'] / first['erlang']:.1%} of the Erlangs.")
    if "regenerators" in first:
        say(
            "by Gb/s: bandwidth blocked. regen.: regenerators in use. fragm.: free channels not in the longest run."
        )
    say(f"reconf.: rises of the network load to {first['threshold'] * 100:g}%, per 1,000 arrivals.")


def _cells(rows: Sequence[Row], key: str, shape: str) -> list[str]:
    def cell(row: Row) -> str:
        interval = row[f"{key}_ci95"] if key in _WITH_INTERVALS else None
        return format(row[key], shape) + (f" ± {interval:{shape}}" if interval else "")

    return ["-" if row[key] is None else cell(row) for row in rows]


def _side_by_side(names: _Table, figures: _Table) -> Iterator[_Table]:
    """As many figures as the terminal has room for, and the rest in further tables."""
    room = shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize
    table = names
    for heading, cells in figures.items():
        wider = {**table, heading: cells}
        width = sum(max(map(len, [title, *column])) + _GAP for title, column in wider.items()) - _GAP
        if width > room and table is not names:
            yield table
            wider = {**names, heading: cells}
        table = wider
    yield table
