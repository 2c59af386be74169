"""Ways to estimate a book's VaR and ES, all behind one interface, and the attribution and stress tests around them."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
