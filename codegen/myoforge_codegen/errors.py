"""The errors that users see, kept in the lowest Python layer so that every layer shares them."""

import difflib
from collections.abc import Iterable


class MyoforgeError(Exception):
    """Bad input or a missing tool. The message names the cause and the way out."""

    exit_status = 2


class CheckFailed(MyoforgeError):
    """A check ran and did not pass."""

    exit_status = 1


def unknown_name(what: str, name: str, allowed: Iterable[str]) -> MyoforgeError:
    """The error for a name that is not among the allowed ones."""
    names = list(allowed)
    close = difflib.get_close_matches(name, names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return MyoforgeError(f"Unknown {what} {name!r}.{hint} Choose from: {', '.join(names)}.")
