"""How well any online algorithm can do: bounds, adversaries and hard instances."""
