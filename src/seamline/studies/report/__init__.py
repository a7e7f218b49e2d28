"""What only the report of a study has: its record, and its tables and figures as files."""
