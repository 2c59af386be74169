"""Measures of risk: of a sample, a mapped curve, an index, and a market in distress. Users find the book here too."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
