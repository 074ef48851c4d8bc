"""The trusted core: ball arithmetic on formulas."""
