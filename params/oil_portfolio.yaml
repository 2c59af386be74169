# The default is Moreira's case 2: twelve assets, long or short, with GARCH-t scores.
scores: [garch_t]
