"""Rules that trade through time on past prices alone, and the record of what they earned."""
