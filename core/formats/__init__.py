"""Text or bytes in, dataclasses out."""
