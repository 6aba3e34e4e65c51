function [fobj, lb, ub, dim] = ${prefix}_objective(name, seed, budget, file, objective)
% One of pvbench's built-in problems, with a logger. It needs only MATLAB or GNU Octave.
%
%   [fobj, lb, ub, dim] = ${prefix}_objective('rtc-sdm', 0, 5000, 'runs.csv');
%
% Call this once before each run. It seeds the random numbers, and starts the count of evaluations.
% fobj(x) is the RMSE [A] of a point, or of each row of a matrix, and Inf outside the bounds.
% Within the budget, each improvement is added to the file, which a study reads as `results:`.
% The objective is 'residual', as in most papers and by default, or 'current'.
%
% A point is Iph [A], I0 [A], Rs [ohm], Rsh [ohm] and n of one cell, then I0 and n of more diodes.

if nargin < 5
    objective = 'residual';
end
switch name
$problems
    otherwise
        error('There is no problem called %s.', name);
end
dim = numel(lb);
rng(seed);

run = struct('name', name, 'seed', seed, 'budget', budget, 'file', file, 'lb', lb, 'ub', ub);
run.v = v / cells;
run.i = i;
run.vt = vt;
run.solved = strcmp(validatestring(objective, {'residual', 'current'}), 'current');
record();
fobj = @(x) evaluate(x, run);
end

function values = evaluate(points, run)
if isvector(points)
    points = points(:)';
end
values = inf(size(points, 1), 1);
for k = 1:size(points, 1)
    x = points(k, :);
    if isreal(x) && all(x >= run.lb & x <= run.ub)
        values(k) = min(rmse(x, run), inf);  % min turns NaN into Inf.
    end
    record(x, values(k), run);
end
end

function value = rmse(x, run)
[errors, slope] = mismatch(x, run.i, run);
if run.solved
    % Newton's method gives the model's current. The mismatch is concave, so it converges.
    current = run.i;
    for step = 1:1000
        change = errors ./ slope;
        current = current + change;
        if ~any(abs(change) > 1e-14 * (1 + abs(current)))
            break
        end
        [errors, slope] = mismatch(x, current, run);
    end
    errors = current - run.i;
end
value = sqrt(sum(errors .^ 2) / numel(errors));
end

function [errors, slope] = mismatch(x, current, run)
% The diode equation's mismatch [A] at each point, and how fast it falls as the current rises.
u = run.v + current * x(3);
errors = x(1) - u / x(4) - current;
conductance = 1 / x(4);
for diode = [2, 6:2:numel(x); 5, 7:2:numel(x)]
    thermal = x(diode(2)) * run.vt;
    growth = exp(u / thermal);
    errors = errors - x(diode(1)) * (growth - 1);
    conductance = conductance + x(diode(1)) * growth / thermal;
end
slope = 1 + x(3) * conductance;
end

function record(x, value, run)
% Count an evaluation, and log it if it is the best so far. Without arguments, start a new run.
persistent used best
if nargin == 0
    used = 0;
    best = inf;
    return
end
used = used + 1;
if used > run.budget || value >= best
    return
end
best = value;
file = fopen(run.file, 'a');
if file < 0
    error('Cannot write %s.', run.file);
end
fseek(file, 0, 'eof');
if ftell(file) == 0
    fprintf(file, 'problem,seed,evaluations,rmse,$parameters\n');
end
fprintf(file, '%s,%d,%d,%.17g%s%s\n', run.name, run.seed, used, value, sprintf(',%.17g', x), ...
    repmat(',', 1, 9 - numel(x)));
fclose(file);
end
