"""Filters, segmenters, spectra and decompositions."""
