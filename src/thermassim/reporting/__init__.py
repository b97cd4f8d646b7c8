"""Typed results as people read them: tables, figures and pages."""
