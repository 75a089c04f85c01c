"""Plain descriptions of models, and the C++ that evaluates them."""

from myoforge_codegen.models.descriptions import (
    Curve,
    ForeignCode,
    Gaussians,
    Layer,
    ModelDescription,
    Neighbours,
    Network,
    Quadratics,
    ReadOut,
    SupportVectors,
    Trees,
    score_count,
)
from myoforge_codegen.models.rendering import render_model, require_flash

__all__ = [
    "Curve",
    "ForeignCode",
    "Gaussians",
    "Layer",
    "ModelDescription",
    "Neighbours",
    "Network",
    "Quadratics",
    "ReadOut",
    "SupportVectors",
    "Trees",
    "render_model",
    "require_flash",
    "score_count",
]
