"""Readers and writers: plants, traces and design files."""
