function mpc = valley
% A made-up 138 kV grid. Cheap hydro (bus 1) and a gas plant (bus 2) feed a city (bus 4),
% a smelter (bus 5) and two towns. The city has a dear peaking unit.
mpc.version = '2';
mpc.baseMVA = 100;

%  bus type  Pd   Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
    1   3     0    0  0  0  1   1  0  138    1    1.1  0.9;
    2   2     0    0  0  0  1   1  0  138    1    1.1  0.9;
    3   1    40   10  0  0  1   1  0  138    1    1.1  0.9;
    4   2   150   40  0  0  1   1  0  138    1    1.1  0.9;
    5   1    70   20  0  0  1   1  0  138    1    1.1  0.9;
    6   1    20    5  0  0  1   1  0  138    1    1.1  0.9;
];

%  bus Pg   Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
    1  200  0  100  -100 1  100   1      220  0;
    2   80  0   80   -80 1  100   1      160  0;
    4    0  0   20   -20 1  100   1       40  0;
];

%  from to r      x     b  rateA rateB rateC ratio angle status angmin angmax
mpc.branch = [
    1   3  0.020  0.10  0  130   130   130   0     0     1      -360   360;
    1   4  0.036  0.18  0  120   120   120   0     0     1      -360   360;
    3   4  0.016  0.08  0  100   100   100   0     0     1      -360   360;
    2   4  0.020  0.10  0   80    80    80   0     0     1      -360   360;
    2   5  0.014  0.07  0  100   100   100   0     0     1      -360   360;
    4   5  0.018  0.09  0   60    60    60   0     0     1      -360   360;
    5   6  0.012  0.06  0   40    40    40   0     0     1      -360   360;
];

%  model startup shutdown n $/MWh $/h
mpc.gencost = [
    2    0       0        2  12   0;
    2    0       0        2  55   0;
    2    0       0        2  180  0;
];
