function r = unidrnd(n, varargin)
% Random whole numbers from 1 to n, as in MATLAB's Statistics Toolbox.
if isempty(varargin)
    varargin = {size(n)};
end
r = ceil(n .* rand(varargin{:}));
end
