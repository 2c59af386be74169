# Her case 2 on eleven US EIA spot prices from FRED, which needs the network. Products are turned into barrels.
prices:
  - >-
    fred:DCOILBRENTEU as Brent, DPROPANEMBTX as Propane MB, DHOILNYH as Heating oil NYH,
    DJFUELUSGULF as Jet USGC, DCOILWTICO as WTI, DGASUSGULF as Gasoline USGC, DRGASLA as RBOB LA,
    DDFUELLA as ULSD LA, DGASNYH as Gasoline NYH, DDFUELNYH as ULSD NYH, DDFUELUSGULF as ULSD USGC
factors:
  Propane MB: 42
  Heating oil NYH: 42
  Jet USGC: 42
  Gasoline USGC: 42
  RBOB LA: 42
  ULSD LA: 42
  Gasoline NYH: 42
  ULSD NYH: 42
  ULSD USGC: 42
