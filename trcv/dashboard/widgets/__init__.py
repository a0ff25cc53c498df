"""The controls and displays that the pages share."""
