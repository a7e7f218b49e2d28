"""Users' own scikit-fem models, solved by the built-in machinery."""
