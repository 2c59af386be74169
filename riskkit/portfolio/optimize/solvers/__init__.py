"""The programmes behind the optimisers, in HiGHS and cvxpy. They see arrays near 1, and know nothing of assets."""
