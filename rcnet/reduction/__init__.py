"""Model-order reduction: compact models, frequency responses, and prediction by convolution."""
