"""What files state beside their pixels, one standard to a module."""
