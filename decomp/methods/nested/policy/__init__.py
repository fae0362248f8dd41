"""The policy that nested Benders leaves: saving it, fitting it to a model again, and acting on it."""
