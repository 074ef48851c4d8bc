"""Sobolev norms of formulas, and the L_p norms behind them."""
