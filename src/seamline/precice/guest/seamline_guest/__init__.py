"""The solver's end of both routes. It collects the data, and seamline's coordinator decides."""
