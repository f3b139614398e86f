"""The check on a sample rate that the user gave, or that was assumed."""
