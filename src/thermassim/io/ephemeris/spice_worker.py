"""The program of the child process that calls SPICE. Requests and replies are pickled."""

import faulthandler
import os
import pickle
import signal
import sys
from typing import Any


def _answer(folder: str, name: str, calls: list[tuple[Any, ...]]) -> tuple[str, Any]:
    import spiceypy
    from spiceypy.utils.exceptions import NotFoundError, SpiceyError

    os.chdir(folder)
    try:
        function = getattr(spiceypy, name)
        return "done", [function(*arguments) for arguments in calls]
    except NotFoundError:
        return "not found", f"SPICE's {name} found nothing."
    except SpiceyError as error:
        return "failed", " ".join((error.long or error.short).split())
    except Exception as error:  # the caller's mistake, which it should see as such
        return "raised", RuntimeError(f"spiceypy.{name}: {error!r}")
    finally:
        os.chdir(os.sep)  # so that the folder can be removed


def serve() -> None:
    """Until the parent closes the pipe, or ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what SPICE prints must not get among the replies
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        seconds, *request = pickle.load(sys.stdin.buffer)
        # A damaged kernel can send SPICE round in circles, where only this can stop it.
        faulthandler.dump_traceback_later(seconds, exit=True)
        reply = _answer(*request)
        faulthandler.cancel_dump_traceback_later()
        pickle.dump(reply, replies)
        replies.flush()


if __name__ == "__main__":
    serve()
