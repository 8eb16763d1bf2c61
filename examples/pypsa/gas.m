% A terminal, a town, and a thin pipe to the coast. Pressures in Pa, flows in kg/s, prices per kg.
function mgc = coast
mgc.units = 'si';
mgc.temperature = 288;
mgc.sound_speed = 350;
% id p_min p_max p_nominal junction_type status
mgc.junction = [
'terminal' 4e6 6e6 0 0 1
'town'     4e6 6e6 0 0 1
'coast'    4e6 6e6 0 0 1
];
% id fr_junction to_junction diameter length friction_factor p_min p_max status
mgc.pipe = [
1 'terminal' 'town'  0.50 60000 0.011 4e6 6e6 1
2 'town'     'coast' 0.25 70000 0.012 4e6 6e6 1
];
% id junction_id injection_min injection_max injection_nominal is_dispatchable status offer_price
mgc.receipt = [
1 'terminal' 0 100 0 1 1 0.35
];
% id junction_id withdrawal_min withdrawal_max withdrawal_nominal is_dispatchable status
mgc.delivery = [
1 'town' 25 25 25 0 1
];
