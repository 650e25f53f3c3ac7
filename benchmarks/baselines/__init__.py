"""The workloads solved without rcnet, as a careful engineer would."""
