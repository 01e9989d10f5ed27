function alalm(folder, gamma, eta, iterations)
% Xu's accelerated linearized augmented Lagrangian method on an equality-constrained QP, for MATLAB or Octave.
% It reads a folder that `flagbench dump --format mat` wrote, and leaves iterates.mat there for the method `replay`.
p = load(fullfile(folder, 'problem.mat'));
[m, n] = size(p.A);
x = p.x0;
average = x;
y = zeros(m, 1);
outputs = zeros(iterations, n);
lasts = zeros(iterations, n);
multipliers = zeros(iterations, m);
seconds = zeros(iterations, 1);
began = cputime;
for k = 1:iterations
    alpha = 2 / (k + 1);
    beta = k * gamma;
    weight = eta / k;
    slope = p.Q * ((1 - alpha) * average + alpha * x) + p.c;
    % The exact step solves a system in the m multipliers, which stays well conditioned as beta grows.
    free = x - slope / weight;
    y = (p.A * p.A' / weight + eye(m) / beta) \ (p.A * free - p.b + y / beta);
    x = free - p.A' * y / weight;
    average = (1 - alpha) * average + alpha * x;
    outputs(k, :) = average;
    lasts(k, :) = x;
    multipliers(k, :) = y;
    seconds(k) = cputime - began;
end
save(fullfile(folder, 'iterates.mat'), '-v7', 'outputs', 'lasts', 'multipliers', 'seconds');
end
