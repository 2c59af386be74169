"""The programmes behind the optimisers. They see arrays near 1, and know nothing of assets."""
