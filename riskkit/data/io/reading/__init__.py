"""Files as people save them. Bytes become sheets of text cells; dates, numbers and the layout are decided from those.

Whatever a whole file leaves uncertain is refused, with the option that settles it.
"""
