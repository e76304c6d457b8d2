"""What a document says, whatever its format."""
