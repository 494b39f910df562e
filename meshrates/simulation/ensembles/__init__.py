"""Many runs, on the cores of this machine or on a cluster, and their means and variances."""
