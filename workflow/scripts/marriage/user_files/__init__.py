"""A user's two files, as people save them: read, checked and made a market."""
