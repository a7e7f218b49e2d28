"""Running a case: its model, the leader, the other participants, and the output."""
