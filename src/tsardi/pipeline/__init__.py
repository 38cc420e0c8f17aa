"""One star through the stages. Only here do they meet."""

from tsardi.pipeline.settings import RunSettings
from tsardi.pipeline.star import best_signal, clean_star, run_star, search_star

__all__ = ["RunSettings", "best_signal", "clean_star", "run_star", "search_star"]
