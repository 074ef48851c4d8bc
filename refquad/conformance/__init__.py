"""Is another implementation right? The audit, its line protocol, golden vectors, table checks."""
