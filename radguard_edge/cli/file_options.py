"""What the commands that read logger files share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from radguard_edge.cli.options import FILE, Number
from radguard_edge.cli.printing import note, printable, progress
from radguard_edge.files.logger.series import Progress
from radguard_edge.files.parsing.dates import DATE_ORDERS
from radguard_edge.files.parsing.skipped_rows import Warn
from radguard_edge.files.parsing.text import rereadable
from radguard_edge.model.nights import LAMP_METHODS


class _LoggerFile(click.Path):
    """A logger's file, which a command may read more than once even if it is a pipe."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        path = Path(value)
        if ctx:
            ctx.with_resource(rereadable(path))
        return path


LOGGER_FILE = _LoggerFile()
files_argument = click.argument(
    "files", metavar="FILE...", type=LOGGER_FILE, nargs=-1, required=True
)
logbook_option = click.option(
    "--logbook",
    type=FILE,
    metavar="CSV",
    help="The logbook of cleanings and other work, with the columns time,event,channel,note.",
)
date_order_option = click.option(
    "--date-order",
    type=click.Choice(DATE_ORDERS, case_sensitive=False),
    help="The order of day, month and year, for unclear dates like 01/02/03.",
)
scale_option = click.option(
    "--scale",
    type=Number(0, min_open=True),
    help="The W/m² of one unit of the irradiance column, for files in mV.",
)
method_option = click.option(
    "--method",
    type=click.Choice(LAMP_METHODS, case_sensitive=False),
    help="`published` is the method of the paper alone. [default: evaluation.method, or robust]",
)


@contextmanager
def reading() -> Iterator[tuple[Warn, Progress]]:
    """A progress bar, with the warnings kept until it is gone."""
    warnings: list[str] = []
    try:
        with progress("Reading") as advance:
            yield warnings.append, advance
    finally:
        for warning in warnings:
            note(printable(warning))
