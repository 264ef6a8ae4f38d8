"""Past days replayed under other settings, with the same cases and the same luck."""
