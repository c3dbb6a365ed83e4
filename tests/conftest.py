"""Keeps BLAS from competing with pytest's workers, and the collector from slowing them."""

import gc
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# CasADi makes millions of short-lived objects, and each full collection walks every library.
gc.set_threshold(100_000, 20, 50)
