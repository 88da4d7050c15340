"""Everything that moves or keeps bytes."""
