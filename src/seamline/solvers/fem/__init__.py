"""The discrete equations: materials, conditions and assembly."""
