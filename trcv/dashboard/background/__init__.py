"""Work that runs while a page waits, and the results that all tabs share."""
