"""From files as users get them to one canonical Dataset (see `canonical`)."""
