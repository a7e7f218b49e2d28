"""A report of a run or a study: its content, its figures, and its page."""
