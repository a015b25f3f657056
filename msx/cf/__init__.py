"""Stage 2: what each variable and dimension is, by the CF conventions; and results' metadata."""
