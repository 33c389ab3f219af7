"""Does the paper's strategy reproduce the paper?"""
