"""Clients of the C++ programs. They report what happened, and give no verdict."""
