"""The inputs and displays that the pages share."""
