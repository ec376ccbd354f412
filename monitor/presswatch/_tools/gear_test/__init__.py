"""The landing-gear test: force against stroke, judged against a band and limits."""
