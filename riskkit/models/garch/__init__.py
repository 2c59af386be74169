"""GARCH models of one series or of several, on a compiled likelihood.

Other folders use the names in the stub beside this file. Written as ``garch.fit_ccc``, one loads the compiler only
when it is called.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
