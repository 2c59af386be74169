"""A research workbench for market risk.

``import riskkit as rk``, and start with ``help(rk.estimate_risk)``. Each name loads its libraries on first use; the
stub beside this file lists the names and their homes.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__version__ = "0.1.0"
