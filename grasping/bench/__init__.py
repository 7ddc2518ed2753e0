"""Benchmarks: suites, their trials, and reports."""
