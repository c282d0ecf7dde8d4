"""How results look: styles, layers, pictures and reports."""
