"""The warnings about input that is allowed, but is likely not what the caller means.

They take plain values and arrays, so that every layer can call them. A reader of trees or files warns by itself of
what it has to guess in its own format.
"""
