"""Principal variables: the k from which least squares best predicts some targets."""
