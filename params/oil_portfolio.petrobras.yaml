# Her case 1 on EIA spot prices from FRED and Petrobras from Yahoo Finance, which needs the network and yfinance.
prices: ["fred:DCOILBRENTEU as Brent, DCOILWTICO as WTI, DRGASLA as RBOB LA", "yahoo:PBR"]
assets: [Brent, WTI, PBR, RBOB LA]
factors: {RBOB LA: 42}
book: long_only
fits: [["2007-01-02", "2008-08-10"], ["2009-01-02", "2009-11-01"]]
end: "2013-10-31"
horizon: 30
components: 0.92
scores: [normal, brownian, t, garch, garch_t]
step: 5
