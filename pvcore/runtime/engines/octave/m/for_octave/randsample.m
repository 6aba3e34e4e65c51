function y = randsample(items, k, replace, weights)
% A random sample of some items, or of 1 to items, as in MATLAB's Statistics Toolbox.
if isscalar(items)
    items = (1:items)';
end
if nargin > 3
    edges = cumsum(weights(:)') / sum(weights);
    chosen = 1 + sum(rand(k, 1) > edges(1:end - 1), 2);
elseif nargin > 2 && replace
    chosen = randi(numel(items), k, 1);
else
    chosen = randperm(numel(items), k);
end
y = items(chosen);
end
