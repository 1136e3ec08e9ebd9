"""Boards, and generating, building and running firmware for them."""
