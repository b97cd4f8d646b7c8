"""What a run says when it ends."""

import sys
from contextlib import suppress
from pathlib import Path

from thermassim.errors import ERROR_MARK, tolerate_plain_terminals
from thermassim.pipeline.session import Session


def report_success(session: Session) -> None:
    """The estimates, the files of this run, and those that other settings made."""
    tolerate_plain_terminals()
    made = {job.rule for job in session.workflow.dag.jobs}
    current: list[Path] = []
    stale: list[Path] = []
    for rule in session.workflow.rules:
        outputs = [path for path in map(Path, rule.output) if path.exists()]
        if rule in made:
            current += outputs
        elif outputs and not session.is_saved(rule.name):
            stale += outputs
    for path in current:
        if path.suffix == ".txt":
            print("\n" + path.read_text(encoding="utf-8"), end="")
    print(f"\nResults are in {Path(session.folder).absolute()}:\n  {_names(current)}")
    if stale:
        print(f"Left from other settings, and out of date:\n  {_names(stale)}")
    sys.stdout.flush()


def _names(paths: list[Path]) -> str:
    return ", ".join(path.name for path in paths if path.parent.name != "figures")


def report_errors(session: Session) -> bool:
    """Repeat the jobs' own messages, each once. False if they left none."""
    errors = {}
    for log in sorted(Path(session.folder).glob("logs/*.log")):
        with suppress(OSError):
            text = log.read_text(encoding="utf-8", errors="replace")
            if (
                session.started
                and log.stat().st_mtime >= session.started
                and f"\n{ERROR_MARK}" in text
            ):
                errors[text.partition(f"\n{ERROR_MARK}")[2].strip()] = log
    for message, log in errors.items():
        print(f"\n{ERROR_MARK}{message}\n(from {log})", file=sys.stderr)
    return bool(errors)
