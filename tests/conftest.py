"""Keeps BLAS from competing with pytest's workers."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
