function d = pdist2(x, y, metric)
% The Euclidean distance from each row of x to each row of y, as in MATLAB's Statistics Toolbox.
if nargin > 2 && ~strcmpi(metric, 'euclidean')
    error('Under pvbench, pdist2 gives only Euclidean distances. Put your own beside your file.');
end
d = sqrt(sum((permute(x, [1, 3, 2]) - permute(y, [3, 1, 2])) .^ 2, 3));
end
