function [best, position, curve] = ${prefix}_optimizer(N, Max_iter, lb, ub, dim, fobj)
% Differential evolution, as an example to edit. It runs in MATLAB and in GNU Octave.
%
% N is the size of the population, lb and ub are rows of dim bounds, and fobj(x) is the value to
% minimize. pvbench counts the calls of fobj and keeps the best point, so it ignores the outputs.

scale = 0.6;
crossover = 0.9;

X = lb + rand(N, dim) .* (ub - lb);
values = zeros(N, 1);
for k = 1:N
    values(k) = fobj(X(k, :));
end

curve = zeros(1, Max_iter);
for iteration = 1:Max_iter
    for k = 1:N
        [~, leader] = min(values);
        r = randperm(N, 2);
        trial = X(k, :) + scale * (X(leader, :) - X(k, :) + X(r(1), :) - X(r(2), :));
        kept = rand(1, dim) > crossover;
        trial(kept) = X(k, kept);

        % A point outside the bounds would cost an evaluation and score Inf.
        low = trial < lb;
        high = trial > ub;
        trial(low) = (X(k, low) + lb(low)) / 2;
        trial(high) = (X(k, high) + ub(high)) / 2;

        value = fobj(trial);
        if value <= values(k)
            X(k, :) = trial;
            values(k) = value;
        end
    end
    curve(iteration) = min(values);
end

[best, leader] = min(values);
position = X(leader, :);
end
