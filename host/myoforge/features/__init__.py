"""The feature catalogue, and the references and programs that are derived from it."""

from myoforge.features.catalogue import FEATURE_SETS, catalogue_entries

__all__ = ["FEATURE_SETS", "catalogue_entries"]
