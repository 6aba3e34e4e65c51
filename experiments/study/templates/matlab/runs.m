% Run an optimizer in MATLAB or GNU Octave, on a machine without pvbench, and log its runs.
% To rank them, copy the file of runs beside the study, and use the study's line with `results:`.

file = '${prefix}_runs.csv';
budget = 5000;  % The study's evaluations.
N = 30;
Max_iter = ceil((budget - N) / N);  % This optimizer makes N evaluations, and N in each iteration.

fclose(fopen(file, 'w'));  % Start with an empty file.
for name = {'rtc-sdm', 'pwp201'}
    for seed = 0:4
        [fobj, lb, ub, dim] = ${prefix}_objective(name{1}, seed, budget, file);
        best = ${prefix}_optimizer(N, Max_iter, lb, ub, dim, fobj);
        fprintf('%s, seed %d: %.6e\n', name{1}, seed, best);
    end
end
