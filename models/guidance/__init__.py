"""Guidance laws, which choose the thrust from the orbit and its target.

`laws` lists them, `gains` declares their settings, and each has a module of compiled functions.
"""
