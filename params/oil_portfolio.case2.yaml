# Moreira's case 2, which is also the default.
scores: [garch_t]
