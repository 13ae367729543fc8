"""What an array's own measurements say of its angles, mirrors and lines."""
