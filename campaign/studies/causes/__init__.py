"""What `explain` is made of: failed cases, flown again with the same draws and other settings.

A case *fails* if it does not arrive, or breaks a limit of a requirement. A change *rescues* a case
if the case then passes, and *spoils* one that passed before and then fails. A *cure* is a change
that rescues some cases.
"""
