"""The notebook's side of a run: what it shows and records, and the engines that it uses."""
