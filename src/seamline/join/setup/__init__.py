"""What the XML, the case and an adapter file ask of a participant."""
