"""`certify=True`: choose the order, prove a radius, and then evaluate one run in balls."""
