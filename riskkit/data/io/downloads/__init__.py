"""Prices from FRED and Yahoo Finance, fetched only when asked for, and kept on disk."""

from riskkit.data.io.downloads import cache
from riskkit.data.io.downloads.tables import Currencies, download, is_download, symbols_of

__all__ = ["Currencies", "cache", "download", "is_download", "symbols_of"]
