"""From a project to a linked image."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from myoforge_codegen import budget, pio
from myoforge_codegen.errors import MyoforgeError
from myoforge_codegen.models import ModelDescription
from myoforge_codegen.target import Target
from myoforge_codegen.workspace import Update, scratch_folder, warm_folder, write_files

logger = logging.getLogger(__name__)


@contextmanager
def compiled(target: Target, update: Update, model: ModelDescription | None) -> Iterator[Path]:
    """Build a copy of the updated project, and yield the folder that holds its image."""
    board, bare = target.board, target.framework == "bare"
    if bare:
        pio.find_compiler()
    with scratch_folder() if bare else warm_folder(f"{board.name}-{target.framework}") as copy:
        update.lay_out(copy)
        write_files(copy, pio.support_files(target.framework))
        # Cleaning would recompile a framework whenever the list of files changed.
        outcome = pio.run(copy, "--environment", board.name, "--disable-auto-clean", bare=bare)
        if not outcome.succeeded:
            budget.check_link(board, outcome.log, model)
            raise MyoforgeError(_why_not(target, update.folder, outcome))
        for warning in outcome.warnings:
            logger.warning("%s", warning)
        yield copy / ".pio/build" / board.name


def _why_not(target: Target, folder: Path, outcome: pio.Outcome) -> str:
    if outcome.could_not_download and target.framework != "bare":
        return (
            f"PlatformIO cannot download {target.board.platform} or a package that the "
            f"{target.framework} build needs. Connect to the internet, or build with "
            "--framework bare, which downloads nothing."
        )
    return f"The build failed, and {folder} is as it was:\n{outcome.complaint}"
