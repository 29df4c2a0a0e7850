"""Telling people: alarm handling, the log, sound, hooks, the page and the ward feed.

Each output does its slow work on a thread of its own, and reports its troubles to the desk.
"""
