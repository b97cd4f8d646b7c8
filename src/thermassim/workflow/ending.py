"""What a run says when it ends."""

import sys
from contextlib import suppress
from pathlib import Path

from thermassim.errors import ERROR_MARK, tolerate_plain_terminals
from thermassim.workflow.session import Session


def report_success(session: Session) -> None:
    """The estimates, the files that are current, and those that are not."""
    tolerate_plain_terminals()
    made = {job.rule for job in session.workflow.dag.jobs}
    current: list[Path] = []
    stale: list[Path] = []
    for rule in session.workflow.rules:
        if not rule.has_wildcards():
            outputs = [path for path in map(Path, rule.output) if path.exists()]
            inputs = [Path(name) for name in rule.input if isinstance(name, str)]
            if outputs and rule not in made:
                date = min(path.stat().st_mtime for path in outputs)
                newer = [p for p in [*inputs, session.saved(rule.name)] if _date(p) > date]
                if newer or set(inputs) & set(stale) or not session.is_saved(rule.name):
                    stale += outputs
                    continue
            current += outputs
    for path in current:
        if path.suffix == ".txt":
            print("\n" + path.read_text(encoding="utf-8"), end="")
    print(f"\nResults are in {Path(session.folder).absolute()}:\n  {_names(current)}")
    if stale:
        print(f"Left from other settings, and out of date:\n  {_names(stale)}")
    sys.stdout.flush()


def _date(path: Path) -> float:
    return path.stat().st_mtime if path.exists() else 0.0


def _names(paths: list[Path]) -> str:
    return ", ".join(path.name for path in paths if path.parent.name != "figures")


def report_errors(session: Session) -> bool:
    """Repeat the jobs' own messages, each once. False if they left none."""
    errors = {}
    for log in sorted(Path(session.folder).glob("logs/*.log")):
        with suppress(OSError):
            text = log.read_text(encoding="utf-8", errors="replace")
            if session.started and _date(log) >= session.started and f"\n{ERROR_MARK}" in text:
                errors[text.partition(f"\n{ERROR_MARK}")[2].strip()] = log
    for message, log in errors.items():
        print(f"\n{ERROR_MARK}{message}\n(from {log})", file=sys.stderr)
    return bool(errors)
