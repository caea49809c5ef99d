"""What a search of strain leaves in its folder."""
