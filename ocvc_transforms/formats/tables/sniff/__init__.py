"""Every guess about a table. Each phase is sure, or raises an InputError that names the flags.

1. ``matrix`` and ``size_lines``: whether the table lists edges at all.
2. ``dialect``: the delimiter.
3. ``header``: titles and the header. Its ``find_edge_layout`` returns a ``Layout``.
4. ``ends`` and ``time_columns``, or ``vertex_columns``: what each column holds.
   ``columns.find_edge_columns`` returns ``EdgeColumns``; rows that have names join here, through
   ``columns.choose_fields``.
5. ``body`` and ``missing``: what only the pass over all rows shows.

``names`` knows what words mean, and ``evidence`` what the first rows show.
"""
