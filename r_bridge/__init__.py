"""Call R from Python: spNNGP and mgcv as peers of `ab.fit`, and the paper's data sets.

R starts on the first call that needs it, so importing this package needs neither R nor rpy2.
"""

from .bbs import load_bbs
from .contest import compare
from .forests import load_hemlock, load_mistletoe
from .frames import read_r
from .mgcv_peer import mgcv
from .session import RError
from .spnngp_peer import spnngp

__all__ = ["RError", "compare", "load_bbs", "load_hemlock", "load_mistletoe", "mgcv", "read_r", "spnngp"]
