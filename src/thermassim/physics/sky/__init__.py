"""What shines on a site, over a repeating day or a timeline."""
