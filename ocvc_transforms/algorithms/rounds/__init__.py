"""Deciding many edges together. docs/rounds.md has the rule and its proof."""
