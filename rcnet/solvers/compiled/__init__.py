"""Time steps at compiled speed: a model is traced onto a tape, which one general kernel runs."""
