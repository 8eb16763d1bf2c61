function mgc = line
mgc.units = 'si';
mgc.temperature = 288;
mgc.sound_speed = 350;
mgc.energy_factor = 2.5e-8;
mgc.standard_density = 0.8;
% id p_min p_max p_nominal junction_type status
mgc.junction = [
1 3e6 7e6 5e6 1 1
2 3e6 7e6 0   0 1
3 3e6 7e6 0   0 1
];
mgc.compressor = [
1 1 2 1 1.2 1e100 0 100 3e6 7e6 3e6 7e6 1 10 1
];
mgc.pipe = [
1 2 3 0.4 50000 0.01 3e6 7e6 1
];
mgc.receipt = [
1 1 0 100 0 1 1 0.25
];
mgc.delivery = [
1 3 0 10 10 0 1 0
2 3 0  4  0 1 1 0
];
mgc.transfer = [
1 3 0  5  0 1 1 0.75
];
