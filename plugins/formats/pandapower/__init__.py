"""pandapower and pandapipes nets."""
