"""Seeded random commands go to miniredis and to a real Redis, and the replies must be the same.

To add commands, put a module with a `FAMILY` in families/; grammar.py describes the notation.
For a long run: scripts/test -k differential --seeds=5000
"""
