"""``convnet``: small dilated convolutional networks."""
