"""The predictors `sliding-grls` and `group-grls`, which factorise the taps' scalar products at every solve.

Their arithmetic is part of the format. The library's filters of the same names rotate a factor instead.
"""
