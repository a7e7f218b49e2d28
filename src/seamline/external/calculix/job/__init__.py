"""Writing, running and reading jobs of ccx."""
