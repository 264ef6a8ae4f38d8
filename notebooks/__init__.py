"""The notebooks that `orlib lab` opens."""
