"""Training and evaluating pipelines, and running them over recordings."""

from myoforge.training.evaluation import Evaluation
from myoforge.training.fitting import TrainResult, evaluate, train
from myoforge.training.listing import extract_features, predict

__all__ = ["Evaluation", "TrainResult", "evaluate", "extract_features", "predict", "train"]
