"""What the campaign's rules ask: whose settings, which files, and whether those still hold."""
