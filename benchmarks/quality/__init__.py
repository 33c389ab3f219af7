"""How good are the designs found?"""
