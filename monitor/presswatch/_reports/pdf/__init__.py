"""A small kit for PDF documents. It knows nothing of the store or the service."""
