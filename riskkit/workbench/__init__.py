"""From a notebook to its report. The modules at this level are what the folders inside it share."""
