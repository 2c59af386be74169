"""What every method builds on: the window that it may see, its interface, and figures from scenarios."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
