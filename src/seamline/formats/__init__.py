"""Abaqus and CalculiX decks, as the built-in solvers and the CalculiX adapter read them."""
