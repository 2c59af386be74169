# Nine US EIA spot prices from FRED over his dates, which needs the network.
prices: >-
  fred:DCOILBRENTEU as Brent, DPROPANEMBTX as Propane MB, DHOILNYH as Heating oil NYH, DJFUELUSGULF as Jet USGC,
  DCOILWTICO as WTI, DGASUSGULF as Gasoline USGC, DRGASLA as RBOB LA, DDFUELLA as ULSD LA,
  DGASNYH as Gasoline NYH
end: "2008-12-31"
