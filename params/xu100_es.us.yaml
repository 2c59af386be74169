# Real US stocks over Polat's dates.
prices: us_stocks
start: "2008-07-01"
end: "2009-07-03"
