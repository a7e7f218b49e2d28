"""What runs in a solver's own interpreter, once this folder is on its path.

That may be any Python from 3.8 on, with NumPy alone, so nothing here imports seamline.
"""
