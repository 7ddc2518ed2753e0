"""Poses and camera models."""
