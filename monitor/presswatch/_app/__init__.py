"""The running service and its web server."""
