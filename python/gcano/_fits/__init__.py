"""The functions that fit, the fits, and the results of their methods.

``estimators`` turns a call into ``options`` and a fit. ``fit`` and ``resampling`` are what all fits share;
``multiset``, ``correspondence`` and ``redundancy`` add each kind's arrays and summary. Most other files hold one
result each.
"""
