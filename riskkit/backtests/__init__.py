"""How good the forecasts were: rolling forecasts, tests of them, and comparison of methods."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
