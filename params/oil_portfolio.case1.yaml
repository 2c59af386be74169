# Moreira's case 1: four assets, long only, fitted before and after the 2008 crisis. Exxon stands in for Petrobras.
prices: [futures, us_stocks]
assets: [BRN01, CL01, XOM, RB01]
book: long_only
fits: [["2007-01-02", "2008-08-10"], ["2009-01-02", "2009-11-01"]]
end: "2013-10-31"
horizon: 30
components: 0.92
scores: [normal, brownian, t, garch, garch_t]
step: 5
