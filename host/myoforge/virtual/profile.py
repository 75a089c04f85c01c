"""Where the counted instructions went."""

from collections import Counter

from myoforge.virtual.meter import Meter
from myoforge_codegen.image import Image


def by_function(meter: Meter, image: Image) -> dict[str, int]:
    """The instructions of the watched calls under each function's linker name, most first."""
    totals: Counter[str] = Counter()
    for address, count in meter.watched_blocks().items():
        totals[image.function_at(address) or f"{address:#x}"] += count
    return dict(totals.most_common())
