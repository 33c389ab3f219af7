"""The record of evaluations, and how a search is stored with it."""
