"""The names of :mod:`riskkit.book` that users know as ``rk.risk.Book`` and so on."""

from riskkit.book.book import Book as Book
from riskkit.book.implied import Implied as Implied
from riskkit.book.instruments import DatedInstrument as DatedInstrument, Instrument as Instrument
from riskkit.book.options import AveragePriceOption as AveragePriceOption, FuturesOption as FuturesOption
from riskkit.book.options import Option as Option
