"""The configuration: `files` finds and decodes it, `schema` is its shape, `loader` checks it."""
