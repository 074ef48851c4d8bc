"""Is another implementation right? The audit, and golden vectors."""
