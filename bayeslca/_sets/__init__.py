"""The posterior over sets of clustering variables: summed exactly, or sampled."""
