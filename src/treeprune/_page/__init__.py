"""The page that `Comparison.to_html` returns. Python computes what it shows, and its script only draws."""
