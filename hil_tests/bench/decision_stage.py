"""A whole decision: 8 channels, Hudgins features and LDA, with a hop of 50."""

import copy
from collections.abc import Iterator
from functools import partial

import numpy as np

from bench import signals
from bench.harness import BOARDS, Bench, Row, cost_of
from bench.window_peers import Peer, peer_rows
from myoforge.pipeline import Model

QUALITY = "agreement with the float reference"
_PEER_MAIN = """#include "model.h"
extern "C" void features(float* out);
extern "C" int classify() {
  float values[32];
  features(values);
  return Eloquent::ML::Port::Model().predict(values);
}
"""


def _row(work: str, name: str, model: Model, runs) -> Row:
    """`runs` gives each core's program, and its instructions and answer for each window."""
    expected = model.run(signals.held_out(), "float").predicted
    costs, agreement = {}, 1.0
    for linked, program, results in runs:
        instructions, answers = np.array(results).T
        costs[linked.board] = cost_of(linked, program, instructions.mean())
        agreement = min(agreement, np.mean(answers == expected[: len(answers)]))
    return Row(work, name, costs, f"{agreement:.1%}")


def _ours(bench: Bench, work: str, model: Model, numbers: str, windows=None) -> Row:
    sources = signals.library_sources(model, numbers)

    def run(board):
        linked = bench.link(sources, board, signals.EXPORTS, signals.FLAGS)
        program = linked.load()
        decisions = signals.pushed(program, model, windows)
        return linked, program, [(count, program.call("predicted").result) for count in decisions]

    return _row(work, signals.NUMBERS[numbers], model, map(run, BOARDS))


def _folded_lda(model: Model) -> str:
    """micromlgen's code for the model's weights, with the scaler folded in to spare it the work."""
    # Imported here, since the tests that guard our counts need no peer.
    from bench import fitted
    from bench.model_contenders import micromlgen_header

    def scores(values):
        return model.score(model.scaler.apply(values), "float")

    width = len(model.feature_names)
    estimator = copy.copy(fitted.estimator("lda"))
    estimator.intercept_ = scores(np.zeros((1, width)))[0]
    estimator.coef_ = (scores(np.eye(width)) - estimator.intercept_).T
    return micromlgen_header("lda", estimator)


def _peer(bench: Bench, work: str, model: Model, peer: Peer, flags) -> Row:
    sources = peer.sources | {"model.h": _folded_lda(model), "main.cpp": _PEER_MAIN}

    def run(board):
        linked = bench.link(sources, board, ["classify"], ("-w", *signals.FLAGS, *flags))
        program = linked.load()
        calls = [program.call("classify") for _ in peer.windows(program, model)]
        return linked, program, [(call.instructions, call.result) for call in calls]

    return _row(work, peer.name, model, map(run, BOARDS))


def rows(bench: Bench) -> Iterator[Row]:
    for window in (200, 800):
        work, model = f"no filter, window {window}", signals.lda(window=window)
        for numbers in signals.NUMBERS:
            yield _ours(bench, work, model, numbers)
        yield from peer_rows(work, model, partial(_peer, bench, work, model), " + micromlgen")
    for numbers in signals.NUMBERS:
        yield _ours(bench, "default filter, window 200", signals.lda(filter_="default"), numbers)


def guarded(bench: Bench) -> dict[str, float]:
    cases = [
        ("window 200", signals.lda(), "fixed"),
        ("window 200", signals.lda(), "float"),
        ("window 800", signals.lda(window=800), "fixed"),
        ("default filter", signals.lda(filter_="default"), "fixed"),
    ]
    return signals.counts_of(_ours(bench, *case, windows=8) for case in cases)
