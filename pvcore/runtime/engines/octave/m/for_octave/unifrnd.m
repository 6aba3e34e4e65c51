function r = unifrnd(low, high, varargin)
% Uniform random numbers, as in MATLAB's Statistics Toolbox.
if isempty(varargin)
    varargin = {size(low + high)};
end
r = low + (high - low) .* rand(varargin{:});
end
