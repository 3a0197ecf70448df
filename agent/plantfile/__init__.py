"""The plant file and its tables, read into a Site."""
