"""From what users pass to what the core reads.

``tables`` gives every kind of input one face, ``columns`` and ``text`` decide what a column holds,
``coding`` turns columns into blocks, and ``sets`` and ``contingency`` assemble the data. ``schema``
is what a fit remembers of them. ``pairing`` checks that their rows match, for which ``lazy`` and
``dask_order`` read the plans of lazy queries. ``cross_products`` and ``dask_sums`` sum rows that come in
chunks, and ``source`` chooses among these ways. ``remedies`` fits errors to the call.
"""
