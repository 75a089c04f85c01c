"""The errors that myoforge raises."""

from myoforge_codegen.errors import CheckFailed, MyoforgeError, unknown_name

__all__ = ["CheckFailed", "MyoforgeError", "unknown_name"]
