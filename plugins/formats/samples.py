"""A small file of each format, with its least cost worked out by hand."""

MATPOWER = """\
function mpc = two_buses
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
    1 3   0  0 0 0 1 1 0 230 1 1.1 0.9;
    2 1 150 20 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
    1 0 0 90 -90 1 100 1 200 0;
    2 0 0 90 -90 1 100 1 200 0;
];
mpc.branch = [
    1 2 0.01 0.1 0 100 0 0 0 0 1 -360 360;
];
mpc.gencost = [
    2 0 0 3 0.01 20   5    0;
    1 0 0 2 0     0 200 8000;
];
"""
# The line carries its 100 MW, and the dear unit gives the other 50.
MATPOWER_COST = 0.01 * 100**2 + 20 * 100 + 5 + 40 * 50
