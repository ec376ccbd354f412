"""Design calculations. The live service never imports this package."""
