"""Where prices come from: users' files, downloads, and the bundled sets."""
