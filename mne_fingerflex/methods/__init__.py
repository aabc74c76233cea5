"""The built-in decoders, a folder each. They use only what any plugin can."""
