"""What a paper claims: read from a claims file or a manuscript, and said in the model's terms."""
