# The default: a sample oil book on the bundled futures.
confidence: 0.99
