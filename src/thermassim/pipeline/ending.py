"""What a run says when it ends."""

import sys
from contextlib import suppress
from pathlib import Path

from thermassim.errors import ERROR_MARK, tolerate_plain_terminals
from thermassim.pipeline.session import Session


def report_success(session: Session) -> None:
    """The estimates, the files of this run, and those that other settings made."""
    tolerate_plain_terminals()
    asked_for, current = _current_files(session)
    for path in asked_for:
        if path.suffix == ".txt":
            print("\n" + path.read_text(encoding="utf-8"), end="")
    print(f"\nResults are in {session.folder.path.absolute()}" + (":" if asked_for else "."))
    if asked_for:
        print(f"  {_names(asked_for)}")
    for line in session.last_words:
        print(line)
    _name_the_stale(session, current)


def _name_the_stale(session: Session, current: list[Path]) -> None:
    stale = [path for path in session.folder.products() if path.exists() and path not in current]
    if stale:
        print(f"Left from other settings, and out of date:\n  {_names(stale)}")
    sys.stdout.flush()


def _current_files(session: Session) -> tuple[list[Path], list[Path]]:
    """Those that this run asked for, and all.

    A file is current if it is newer than the present settings of its rule and of all before it.
    """
    rules = {rule.script: rule for rule in session.rules()}
    settled: dict[str, float] = {}

    def settled_since(script: str) -> float:
        if script not in settled:
            earlier = [settled_since(other) for other in rules[script].needs if other in rules]
            settled[script] = max([session.settled_since(script), *earlier])
        return settled[script]

    products = session.folder.products()
    asked_for, current = [], []
    for rule in rules.values():
        for path in map(Path, rule.outputs):
            if path in products and path.exists() and _made(path) >= settled_since(rule.script):
                current.append(path)
                if rule.was_asked_for:
                    asked_for.append(path)
    return asked_for, current


def _made(path: Path) -> float:
    """Snakemake dates a folder by a file inside it."""
    files = list(path.iterdir()) if path.is_dir() else []
    return max(each.stat().st_mtime for each in files or [path])


def _names(paths: list[Path]) -> str:
    return ", ".join(path.name for path in paths)


def report_errors(session: Session) -> bool:
    """Repeat the jobs' own messages, each once. False if they left none."""
    if not session.started:
        return False
    _name_the_stale(session, _current_files(session)[1])
    errors = {}
    for log in sorted(session.folder.path.glob("logs/*.log")):
        with suppress(OSError):
            text = log.read_text(encoding="utf-8", errors="replace")
            message = text.partition(f"\n{ERROR_MARK}")[2].strip()
            if message and log.stat().st_mtime >= session.started:
                errors[message] = log
    for message, log in errors.items():
        print(f"\n{ERROR_MARK}{message}\n(from {log})", file=sys.stderr)
    return bool(errors)
