# Moreira's case 3: as case 2, with Brownian scores.
scores: [brownian]
