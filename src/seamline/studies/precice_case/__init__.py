"""Someone's preCICE case, run with its own acceleration and with seamline's."""
