"""The two-factor model of a futures curve, and its fit by the Kalman filter."""
