"""Read and write GeoTIFF files."""
