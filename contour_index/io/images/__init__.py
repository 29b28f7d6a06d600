"""Photographs and volumes."""
