# format: 1
# study: curve_mapping
prices: brent_futures
end: '2019-06-28'
positions:
  M2: 1000.0
  M4: -2500.0
  M6: 2000.0
pillars:
- 30
- 180
rule: variance
confidence: 0.99
window: 250
shocks: relative
reading: {}
