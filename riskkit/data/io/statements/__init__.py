"""Holdings, from a list of two columns to a broker's statement.

A sheet becomes a ``grid``, and that its ``tables``, some of which list ``trades``. In the others the ``headers``
suggest ``columns``, and the numbers choose among them (``products``). The ``rows`` that hold something become ``lines``
with ``names``, ``classes`` and currencies (``quotes``). These are proved against the file's own values
(``reconciliation``) and ``totals``. ``sheets`` runs the steps for one sheet, and ``statement`` for a file.
"""
