from typing import Annotated

import typer

from myoforge.cli.output import JsonFlag, console, print_json, progress_display
from myoforge.cli.read_options import Data, ReadFlags
from myoforge.cli.recipe_options import RecipeFlags
from myoforge.cli.summaries import evaluation_json, print_evaluation
from myoforge.cli.targets import refuse_to_overwrite


def run(
    data: Data,
    out: Annotated[str, typer.Option(metavar="MODEL", help="The model file to write.")],
    flags: RecipeFlags,
    reading: ReadFlags,
    json: JsonFlag = False,
) -> None:
    """Evaluate a pipeline on held-out parts of DATA, then fit it on all of DATA."""
    from myoforge.recordings import read_recordings
    from myoforge.training import train

    recipe = flags.resolved(reading)
    recordings = read_recordings(data, recipe.data)
    refuse_to_overwrite(out, recordings, flags.recipe)
    with progress_display() as progress:
        result = train(recordings, recipe, progress)
    model = result.model
    model.save(out)

    text = console(stderr=json)
    print_evaluation(text, result.evaluation)
    live = result.evaluation.live
    if live and live.false_activations and recipe.decision.vote == 1:
        text.print("\nTo trade false activations for delay, try --vote 5 --reject 0.9.")
    text.print(
        f"\nWrote {out}: {recipe.model.kind} on {len(model.feature_names)} features, "
        f"{len(model.classes)} classes, {model.rate:g} Hz"
    )
    if json:
        print_json(
            evaluation_json(result.evaluation) | {"features": model.feature_names, "model": out}
        )
