"""How well are remote workers served?"""
