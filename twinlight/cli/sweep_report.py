"""Shows a sweep's progress and rows: a table or JSON, a CSV file and a plot."""

import csv
import io
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from emulation.simulator.results import Row
from emulation.simulator.scenario import Scenario
from topology.errors import Invalid, Unavailable
from twinlight.cli.output import number, print_json, print_table, printable, say
from twinlight.plots import check_plot_path

_STANDARD_OUTPUT = Path("-")

# Heading, key and format.
_COLUMNS = (
    ("cost", "mean_cost", ",.1f"),
    ("hops", "mean_hops", ".2f"),
    ("conv.", "mean_conversions", ".2f"),
    ("load", "network_load", ".0%"),
    ("spare", "spare_ratio", ".2f"),
    ("reconf.", "reconfigurations", ".1f"),
    ("moves", "moves", ".1f"),
    ("availability", "availability", ".4%"),
)
_REASONS = ("no_route", "no_channels", "not_found")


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
    names = ["algorithm", "protection"] if len({row["protection"] for row in rows}) > 1 else ["algorithm"]
    reasons = [reason for reason in _REASONS if any(row[f"blocked_{reason}"] for row in rows)]
    # One reason needs no column: it equals the blocking.
    by_reason = [(reason, f"blocked_{reason}", ".2%") for reason in reasons if len(reasons) > 1]
    columns = [column for column in (*by_reason, *_COLUMNS) if column[1] in rows[0]]
    print_table(
        ["Erlang", *names, "blocking", *(heading for heading, _, _ in columns)],
        (
            [
                number(row["erlang"]) if row["erlang"] >= 1 else row["erlang"],
                *(row[name] for name in names),
                _blocking(row),
                *("-" if row[key] is None else format(row[key], shape) for _, key, shape in columns),
            ]
            for row in rows
        ),
    )
    first = rows[0]
    say(f"\nA row has {first['arrivals']:,} arrivals. ± is the 95% interval over its replications.")
    if len(reasons) == 1:
        say(f"Every blocked request was {reasons[0]}.")
    say(f"reconf.: rises of the network load to {first['threshold'] * 100:g}%, per 1,000 arrivals.")


def _blocking(row: Row) -> str:
    shape = ".2%" if row["blocking"] >= 0.001 else ".3%"
    interval = f" ± {row['blocking_ci95']:{shape}}" if row["blocking_ci95"] else ""
    return f"{row['blocking']:{shape}}{interval}" if row["blocking"] else "0"
