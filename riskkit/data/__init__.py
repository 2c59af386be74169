"""Prices in. Files, downloads and bundled sets become tables or futures curves, and either is one kind of market."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
