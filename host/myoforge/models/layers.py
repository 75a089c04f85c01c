"""Dense layers in fixed point: their formats, and the twin of myoforge/network.h."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from myoforge.models.arrays import Floats, Integers
from myoforge.models.base import FixedClassifier
from myoforge.models.integers import (
    INT16_MAX,
    INT16_MIN,
    dot_products,
    interpolate,
    rounded,
    shift_for,
    step_for,
)
from myoforge_codegen.models import Curve, Layer, Network

# tanh is tabulated over ±8, in 256 intervals of 256 steps each.
_TANH_INTERVALS = 256
_TANH_INTERVAL = 1 / 16
_TANH_STEP = _TANH_INTERVAL / 256


@dataclass(frozen=True)
class _Format:
    """What one unit of a layer's inputs is worth, and the least and most that each can be."""

    step: float
    low: Integers | int
    high: Integers | int


def _tanh_curve(step: float) -> Curve:
    index_shift = max(0, round(math.log2(_TANH_INTERVAL / step)))
    knots = (np.arange(_TANH_INTERVALS + 1) - _TANH_INTERVALS // 2) * step * 2**index_shift
    return Curve(rounded(np.tanh(knots) * INT16_MAX), index_shift)


def _quantise_layer(layer: Layer, inputs: _Format, weight_limit: int) -> tuple[Layer, _Format]:
    weight_step = max(
        step_for(np.abs(layer.weights).max(), weight_limit),
        step_for(np.abs(layer.bias).max() / inputs.step, 2**58),
    )
    if layer.activation == "tanh":
        # Finer sums than this could not be shifted down to the table's step.
        weight_step = max(weight_step, _TANH_STEP * 2**-40 / inputs.step)
    step = weight_step * inputs.step
    weights, bias = rounded(layer.weights / weight_step), rounded(layer.bias / step)
    ends = weights * inputs.low, weights * inputs.high
    low, high = bias + np.minimum(*ends).sum(axis=1), bias + np.maximum(*ends).sum(axis=1)
    shift = shift_for(max(-low.min(), high.max()))
    if layer.activation == "tanh":
        shift = max(shift, round(math.log2(_TANH_STEP / step)))
    half, step = (1 << shift) >> 1, step * 2**shift
    fixed = Layer(weights, bias + half, layer.activation, shift)
    if layer.activation == "tanh":
        return replace(fixed, tanh=_tanh_curve(step)), _Format(2**-15, INT16_MIN, INT16_MAX)
    # Only a ReLU feeds a further layer from here.
    return fixed, _Format(step, 0, np.maximum((high + half) >> shift, 0))


def quantise_network(network: Network, input_step: float, weight_limit: int) -> FixedClassifier:
    """Give each layer the shift that its worst input needs, so that nothing can wrap."""
    layers = []
    values = _Format(input_step, INT16_MIN, INT16_MAX)
    for layer in network.layers:
        fixed, values = _quantise_layer(layer, values, weight_limit)
        layers.append(fixed)
    return FixedClassifier(replace(network, layers=tuple(layers)), values.step, _fixed_scores)


def _fixed_scores(network: Network, values: Integers) -> Integers:
    for layer in network.layers:
        values = (dot_products(values, layer.weights) + layer.bias) >> layer.shift
        if layer.tanh is not None:
            reach = _TANH_INTERVALS // 2 << layer.tanh.index_shift
            argument = np.clip(values, -reach, reach - 1) + reach
            values = interpolate(layer.tanh, argument) >> layer.tanh.fraction_bits
        elif layer.activation == "relu":
            values = np.maximum(values, 0)
    return values


def float_scores(layers: Sequence[Layer], values: Floats) -> Floats:
    for layer in layers:
        values = values @ layer.weights.T + layer.bias
        if layer.activation == "tanh":
            values = np.tanh(values)
        elif layer.activation == "relu":
            values = np.maximum(values, 0)
    return values
