"""Readers of photographs and volumes."""
