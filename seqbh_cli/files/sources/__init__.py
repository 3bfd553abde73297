"""From text, Parquet, Arrow and folders to chunks of cells that know their place."""
