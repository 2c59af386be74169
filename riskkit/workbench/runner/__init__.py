"""Running notebooks: from a study's name and parameters to a run folder, alone or in a sweep."""
