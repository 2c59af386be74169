# Dahl's crisis. The bundled futures start in 2007, which leaves room for 250 days and his two shorter windows.
end: "2008-12-31"
days: 250
windows: [50, 250]
