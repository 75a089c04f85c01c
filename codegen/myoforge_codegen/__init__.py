"""Turns a plain description of a program into a PlatformIO project and an image."""
