"""A progress bar in place of Snakemake's account of every job."""

import io
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from snakemake_interface_logger_plugins.common import LogEvent

from thermassim.errors import QUIET_VARIABLE
from thermassim.pipeline.snakemake_internals import watching_the_log


@contextmanager
def progress_only() -> Iterator[io.StringIO]:
    """Hold back what Snakemake says. Its own log file still has all of it."""
    held = io.StringIO()
    console = Console(file=sys.stderr)
    bar = Progress(
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}"),
        console=console,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
        disable=not console.is_terminal,
    )
    task = bar.add_task("", total=None)
    errors: list[logging.LogRecord] = []

    def follow(record: logging.LogRecord) -> bool:
        facts = vars(record)
        if record.levelno >= logging.ERROR and not errors:
            errors.append(record)
            # What came before the first error would only bury it.
            held.seek(0)
            held.truncate()
        elif facts.get("event") == LogEvent.RUN_INFO:
            bar.update(task, total=facts.get("stats", {}).get("total"))
        elif facts.get("event") == LogEvent.JOB_STARTED and not bar.live.is_started:
            bar.start()
        elif facts.get("event") == LogEvent.JOB_INFO:
            bar.update(task, description=facts["rule_name"])
        elif facts.get("event") == LogEvent.PROGRESS:
            bar.update(task, completed=facts["done"], total=facts["total"])
        return True

    os.environ[QUIET_VARIABLE] = "1"
    try:
        with watching_the_log(follow), redirect_stderr(held):
            yield held
    finally:
        if bar.live.is_started:
            bar.stop()
