"""Everything that casegen writes, with a room for each kind of file."""
