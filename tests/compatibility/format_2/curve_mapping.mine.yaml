# As people write them: no format line, a bare date, and only what differs from the defaults.
end: 2019-06-28
rule: variance
positions: {M2: 1000, M4: -2500, M6: 2000}
