"""The study file: its format, its records, and appending to it safely."""
