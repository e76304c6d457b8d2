"""Text in, expression trees out. Nothing that a user wrote is ever executed."""
