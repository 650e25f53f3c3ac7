"""What follows from linearity: compact models, frequency responses, and prediction by convolution."""
