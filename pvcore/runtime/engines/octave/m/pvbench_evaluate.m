function f = pvbench_evaluate(x, requests, replies)
% Ask pvbench for the objective at a point, or at each row or column of a matrix. See session.py.
fwrite(requests, [numel(x); size(x, 1); x(:)], 'double');
fflush(requests);
f = fread(replies, 1, 'double');
if f == f
    return
end

shape = fread(replies, [1, 2], 'double');
if shape(1) == -1
    fwrite(requests, [-2, 0, 0, cputime()], 'double');
    error('pvbench:budget', 'The budget of evaluations is spent.');
elseif shape(1) == -2
    error('pvbench:shape', 'The objective got a %d-by-%d matrix, but a point has %d numbers.', ...
        size(x, 1), size(x, 2), shape(2));
end
f = fread(replies, shape, 'double');
end
