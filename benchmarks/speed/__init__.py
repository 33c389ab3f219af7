"""What do time and memory cost?"""
